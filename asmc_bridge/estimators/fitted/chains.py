"""Chains that run side by side at one φ, as a task."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.tuning import AdaptedSteps
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import Particles


@dataclass(frozen=True)
class Walked:
    """The chains' states after each turn so far, and the step sizes that they would use next."""

    turns: list[Particles]
    steps: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Walking:
    """The step sizes adapt throughout, so the states are fit only to guide.

    Attributes:
        moves: For each chain in each turn.
        deadline: After this many seconds of the whole run, it starts no further turn.
    """

    starts: Particles
    path: Path
    phi: float
    turns: int
    moves: int
    steps: Floats
    deadline: float = math.inf

    state_type = Walked

    @property
    def step_proposals(self) -> int:
        return len(self.starts) * self.moves

    def run(self, context: TaskContext, number: int, state: Walked | None) -> Iterator[Walked]:
        turns = state.turns if state else []
        steps = AdaptedSteps(context.mover, state.steps if state else self.steps)
        while len(turns) < self.turns and not (turns and context.clock() > self.deadline):
            particles = (turns[-1] if turns else self.starts).copy()
            key = context.random("walk", number, len(turns)).key
            steps.learn(
                context.move(particles, self.path, self.phi, self.moves, steps.current, key)
            )
            turns.append(particles)
            yield Walked(turns, steps.current)
