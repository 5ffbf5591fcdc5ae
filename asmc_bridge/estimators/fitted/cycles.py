"""What chains do in a round, as a task.

In each cycle a chain walks at the posterior. Its tree gets no help from the reference, which would
keep it from the peaks that the reference lacks. A copy of it is annealed back to the reference, and
a fresh draw is annealed forward. The chain goes on from the end of that forward run with the
probability `forward weight / reverse weight`. That is an exact Metropolis-Hastings step, so chains
pass between separate peaks in the right proportion, and only stay put if the weights are poor.

The first part of the path is crossed in one step, by importance sampling: a forward run starts from
one of several draws, chosen by weight. A reverse run ends as one of as many.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.estimators.fitted.plan import Plan
from asmc_bridge.execution.task import TaskContext
from asmc_bridge.model.particles import Particles
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.tables import Reference
from asmc_bridge.smc.annealing import checked
from asmc_bridge.smc.randomness import Stream

FORWARD, REVERSE = range(2)


@dataclass
class Cycled:
    """One group of chains, so far.

    Attributes:
        runs: The forward and the reverse particles of the present cycle.
        others: For each reverse run, the log of the summed weights of the draws that it will join.
        gains: After each annealing step: directions by runs, what it added to the log weight.
        exchanges: How often a chain went on from a forward run.
    """

    chains: Particles
    runs: list[Particles]
    others: Floats
    states: list[Particles]
    gains: list[FloatTable]
    step: int = 0
    turns: int = 0
    exchanges: int = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Cycling:
    """A run of it is one group of the chains. Nothing in it adapts.

    Attributes:
        deadline: After this many seconds of the whole run, it starts no further cycle.
    """

    stage: str
    starts: Particles
    reference: Reference
    steps: Floats
    plan: Plan
    deadline: float = math.inf

    state_type = Cycled

    def chains_in(self, group: int) -> Ints:
        return np.arange(group, len(self.starts), self.plan.groups)

    def run(self, context: TaskContext, number: int, state: Cycled | None) -> Iterator[Cycled]:
        plan, own = self.plan, self.chains_in(number)
        state = state or Cycled(self.starts.take(own), [], np.zeros(0), [], [])
        annealed, walk = (
            np.flatnonzero(own < plan.annealed),
            Path(self.reference, guides_tree=False),
        )
        # The runs come halfway through the walk: after the chain has left the states that the
        # reference was fitted to, and in time for an exchange to show in those that are recorded.
        before, runs = (plan.turns + 1) // 2, len(plan.phis) if len(annealed) else 0
        while state.step < plan.cycles * (plan.turns + runs):
            cycle, place = divmod(state.step, plan.turns + runs)
            if cycle and not place and context.clock() > self.deadline:
                return
            random, segment = context.random(self.stage, number, state.step), place - before
            if not 0 <= segment < runs:
                context.move(state.chains, walk, 1.0, plan.turn_moves, self.steps, random.key)
                if state.turns % plan.stride == 0:
                    state.states.append(state.chains.copy())
                state.turns += 1
            else:
                if segment:
                    self._anneal(context, state, segment, random)
                else:
                    self._start_runs(context, state, annealed, random)
                if segment == runs - 1:
                    self._end_runs(state, annealed, random.child("exchange"))
            state.step += 1
            yield state

    def _start_runs(
        self, context: TaskContext, state: Cycled, annealed: Ints, random: Stream
    ) -> None:
        count, each, phi = len(annealed), self.plan.candidates, self.plan.phis[0]
        drawn = draw(self.reference, context.mover.posterior, count * (2 * each - 1), random.key)
        ends, path = state.chains.take(annealed), Path(self.reference, fitted=True)
        context.evaluate(drawn, path)
        if len(self.plan.phis) == 1:  # no annealing will evaluate them
            context.evaluate(ends, path)
        log_weights = phi * checked(drawn.log_ratios).reshape(count, -1) - math.log(each)
        own, others = log_weights[:, :each], log_weights[:, each:]
        chosen = (own + random.child("choice").generator().gumbel(size=own.shape)).argmax(axis=1)
        starts = drawn.take(np.arange(count) * log_weights.shape[1] + chosen)
        state.runs = [starts, ends]
        state.others = np.logaddexp.reduce(others, axis=1)
        state.gains.append(np.array([np.logaddexp.reduce(own, axis=1), np.zeros(count)]))

    def _anneal(self, context: TaskContext, state: Cycled, segment: int, random: Stream) -> None:
        path, moves, gains = Path(self.reference, fitted=True), self.plan.segment_moves, []
        for direction, phis in ((FORWARD, self.plan.phis), (REVERSE, self.plan.phis[::-1])):
            ends, key = (phis[segment - 1], phis[segment]), random.child(direction).key
            tally, means = context.mover.anneal(
                state.runs[direction], path, ends, moves, self.steps, key
            )
            context.count(tally)
            gains.append(abs(ends[1] - ends[0]) * checked(means))
        state.gains.append(np.array(gains))

    def _end_runs(self, state: Cycled, annealed: Ints, random: Stream) -> None:
        plan, gains = self.plan, state.gains[-len(self.plan.phis) :]
        last = plan.phis[0] * checked(state.runs[REVERSE].log_ratios) - math.log(plan.candidates)
        gains[0][REVERSE] = np.logaddexp(state.others, last)
        forward, reverse = np.sum(gains, axis=0)
        taken = np.log(random.generator().random(len(annealed))) + reverse < forward
        sources = np.arange(len(state.chains))
        sources[annealed[taken]] = len(sources) + np.flatnonzero(taken)
        state.chains = Particles.join([state.chains, state.runs[FORWARD]]).take(sources)
        state.runs, state.exchanges = [], state.exchanges + int(taken.sum())
