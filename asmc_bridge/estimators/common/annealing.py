"""One annealing run over trees, as a task."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.islands import Island
from asmc_bridge.estimators.common.target import TreeTarget
from asmc_bridge.estimators.common.trace import Trace
from asmc_bridge.estimators.common.tuning import DAMPING, AdaptedSteps, FrozenSteps, Steps
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import Particles
from asmc_bridge.smc.annealing import Step, Target, anneal
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.smc.schedules import Adaptive, Fixed, Given, Hurried, Paced, Recording, Schedule


@dataclass
class RecordedSchedule(Recording):
    """A recording that has the step sizes too.

    Attributes:
        length: Of the path: the integral of the standard deviation of the log ratio.
    """

    steps: list[Floats] = field(default_factory=list)
    length: float = 0.0

    def add(self, step: Step[Particles], log_ratios: Floats, steps: Floats) -> None:
        rise = step.phi - (self.phis[-1] if self.phis else 0.0)
        self.length += rise * _spread(log_ratios, step.weights)
        self.note(step.phi, step.resampled)
        self.steps.append(steps)

    def frozen(self) -> tuple[Fixed, FrozenSteps]:
        return self.replay(), FrozenSteps(tuple(self.phis), tuple(self.steps))


class Annealed(msgspec.Struct, frozen=True):
    """A run so far. `steps` are the step sizes that it would use next."""

    step: Step[Particles]
    steps: Floats
    trace: Trace
    recording: RecordedSchedule = msgspec.field(name="itinerary")  # as checkpoints store it

    @property
    def island(self) -> Island:
        step = self.step
        return Island(step.log_evidence, step.particles, step.weights, tuple(self.trace.rows))


@dataclass(frozen=True, eq=False, kw_only=True)
class Annealing:
    """From φ = 0 to 1. A run's randomness is decided by `stage` and its number.

    Attributes:
        moves: For each particle in each iteration.
        steps: The step sizes to adapt from, or those of an earlier run.
        recorded: Whether to keep the recording, which grows with the iterations.
        kept: The most particles to keep at the end.
        deadline: After this many seconds of the whole run, or `most_work` of its own, it hurries.
    """

    stage: str
    path: Path
    schedule: Adaptive | Paced | Given | Fixed
    particles: int
    moves: int
    steps: Floats | FrozenSteps
    damping: float = DAMPING
    recorded: bool = False
    kept: int | None = None
    deadline: float = math.inf
    most_work: float = math.inf

    state_type = Annealed

    @property
    def step_proposals(self) -> int:
        return self.particles * self.moves

    def run(self, context: TaskContext, number: int, state: Annealed | None) -> Iterator[Annealed]:
        trace = state.trace if state else Trace(self.stage, number)
        recording = state.recording if state else RecordedSchedule()
        steps = (
            self.steps
            if isinstance(self.steps, FrozenSteps)
            else AdaptedSteps(context.mover, state.steps if state else self.steps, self.damping)
        )
        target = self.target(context, steps, state.step.phi if state else 0.0)
        random, used = context.random(self.stage, number), steps.at(1.0)
        for step in anneal(
            target,
            self._schedule(context),
            self.particles,
            random,
            context.settings.resampling,
            after=state.step if state else None,
        ):
            trace.add(step)
            if self.recorded:
                recording.add(step, target.log_ratios(step.particles), used)
            used = steps.at(1.0)
            state = Annealed(step, used, trace, recording)
            if step.phi == 1.0 and self.kept:
                island = state.island.thinned(self.kept, random.child("thin"))
                last = replace(step, particles=island.particles, weights=island.weights)
                state = msgspec.structs.replace(state, step=last)
            yield state

    def target(self, context: TaskContext, steps: Steps, phi: float) -> Target[Particles, Stream]:
        """For a run that has come as far as `phi`."""
        return TreeTarget(context, self.path, self.moves, steps)

    def _schedule(self, context: TaskContext) -> Schedule:
        if self.deadline == self.most_work == math.inf:
            return self.schedule
        return Hurried(
            self.schedule,
            lambda: context.clock() > self.deadline or context.tally.work > self.most_work,
        )


def _spread(log_ratios: Floats, weights: Floats) -> float:
    possible = np.isfinite(log_ratios) & (weights > 0)
    if not possible.any():
        return 0.0
    return math.sqrt(np.cov(log_ratios[possible], aweights=weights[possible], ddof=0))
