"""Tells whether a move is right for one analysis: for its kind of tree, parameters and size.

It asks only what would make a result wrong. `testing.moves` asks more, on made-up analyses.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from asmc_bridge.chain.mover import BadPriorError, Mover
from asmc_bridge.chain.selection import Choice, Selection
from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.chain.tally import MOVED
from asmc_bridge.compiled.watch import CompilationWatch
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.testing.drift import Drift, account, measure_drift, pool
from asmc_bridge.testing.finding import FALSE_ALARM, Finding
from asmc_bridge.testing.own_targets import OwnTargets

#: A check ends when each trial has made this many calls, or after about these seconds on the CPU.
CALLS, SECONDS = 600_000, 7.0
# Rounds grow, so that a plain mistake is found at once and a slow move does not overrun.
_FIRST_CALLS, _GROWTH, _MOST_ROUNDS = 32, 4, 12
_FEWEST_PARTICLES, _FEWEST_MOVED = 8, 100
_BRIEF, _ON_A_PARAMETER = 6, 16
# The built-in moves are right, so a drift of this many standard errors is not the move's fault.
_INEXACT_DRAWS = 3.5


@dataclass(frozen=True)
class _Trial:
    """One way to run the move.

    Attributes:
        step: Times the initial value of its tuning parameter, if a run would adapt that.
        repeats: How often it runs before the cursor goes on.
        brief: More particles get a few calls each, which suits a move on the whole tree.
    """

    fitted: bool
    step: float = 1.0
    repeats: int = 1
    brief: bool = False

    def __str__(self) -> str:
        return "a fit to a rough posterior" if self.fitted else "the prior"


_TRIALS = (
    _Trial(False),
    _Trial(False, step=4.0),
    _Trial(False, step=4.0, brief=True),
    _Trial(True, step=4.0),
    _Trial(True, repeats=3),
    _Trial(True, step=0.25, brief=True),
)


def check_uses(targets: OwnTargets, uses: Sequence[Choice], random: Stream) -> Finding:
    """`uses` are those of one move. If it raises or breaks a state, this raises `PluginError`."""
    return _Check(targets, uses, random).finding()


class _Check:
    def __init__(self, targets: OwnTargets, uses: Sequence[Choice], random: Stream) -> None:
        self._targets, self._uses, self._random = targets, uses, random
        self._edges = targets.default_moves.edges
        on_tree = uses[0].parameter == ON_TREE and uses[0].move.changes != "parameters"
        self._longest = self._edges if on_tree else _ON_A_PARAMETER * len(uses)
        self._movers = {trial: self._mover(trial) for trial in _TRIALS}
        self._sizes: list[int] = []
        self._moved = 0
        self._stale = False

    def finding(self) -> Finding:
        found: dict[_Trial, list[Drift]] = {trial: [] for trial in _TRIALS}
        for number in self._rounds():
            for trial, drifts in found.items():
                drifts += self._run(trial, number, self._sizes[number])
            if self._stale:
                return Finding(
                    "It left states whose densities are not those that the chain held. "
                    "A state may be edited only through the verbs."
                )
            groups = [[trial] for trial in _TRIALS] + [list(_TRIALS)]
            for trials in groups:
                drifts = pool(drift for trial in trials for drift in found[trial])
                tests = max(len(drifts), 1) * len(groups) * _MOST_ROUNDS
                threshold = -NormalDist().inv_cdf(FALSE_ALARM / (2 * tests))
                if failed := [drift for drift in drifts if drift.z > threshold]:
                    return self._blame(trials, failed)
        if self._moved < _FEWEST_MOVED:
            return Finding(doubt=f"only {self._moved} of its proposals were accepted")
        return Finding()

    def _rounds(self) -> Iterator[int]:
        size, spent = _FIRST_CALLS, 0.0
        while size >= _FIRST_CALLS and len(self._sizes) < _MOST_ROUNDS:
            self._sizes.append(size)
            with CompilationWatch() as compiling:
                started = time.thread_time()
                yield len(self._sizes) - 1
                seconds = max(time.thread_time() - started - compiling.seconds, 1e-3)
            if len(self._sizes) == 1:  # it has had code to load, and the reference to fit
                continue
            spent += seconds
            affordable = int(size * (SECONDS - spent) / seconds)
            following = min(_GROWTH * size, CALLS - sum(self._sizes), affordable)
            size = following if following >= size / _GROWTH else 0

    def _mover(self, trial: _Trial) -> Mover:
        uses = []
        for use in self._uses:
            tuning = use.tuning
            if tuning and tuning.acceptance is not None:
                bolder = trial.step ** (1 if tuning.bolder_when == "larger" else -1)
                step = min(max(tuning.initial * bolder, tuning.low), tuning.high)
                tuning = replace(tuning, initial=step)
            uses.append(
                replace(use, weight=trial.repeats, fitted_weight=trial.repeats, tuning=tuning)
            )
        return self._targets.mover(Selection(tuple(uses), True, self._edges))

    def _run(self, trial: _Trial, number: int, size: int) -> list[Drift]:
        """A bold proposal can overflow a prior, which says nothing of the move."""
        with suppress(BadPriorError):
            return self._measure(trial, number, size)
        return []

    def _measure(self, trial: _Trial, number: int, size: int) -> list[Drift]:
        mover, random = self._movers[trial], self._random.child(_TRIALS.index(trial), number)
        count = max(size // max(self._edges, self._longest), _FEWEST_PARTICLES)
        calls = min(size // count, self._longest)
        if trial.brief:
            count, calls = 2 * count, min(calls, _BRIEF)
        path = self._targets.path(trial.fitted, self._uses[0].move.needs_reference)
        before = self._targets.draws(path, count, random.child("draws"))
        if not len(before):
            return []
        after = before.copy()
        tally = mover.move(after, path, 0.0, calls, mover.initial_steps, random.key)
        assert tally.effects is not None
        self._moved += int(tally.effects[MOVED].sum())

        rescored = after.copy()
        mover.evaluate(rescored, path)
        self._stale |= not np.allclose(rescored.log_densities, after.log_densities, atol=1e-4)
        return measure_drift(self._targets.posterior, before, after, np.ones(len(before)))

    def _blame(self, trials: Sequence[_Trial], failed: list[Drift]) -> Finding:
        """Under an extreme prior, rounding makes even a right move drift."""
        worst, changes = max(failed, key=lambda drift: drift.z), self._uses[0].move.changes
        alike = [use for use in self._targets.default_moves.choices if use.move.changes == changes]
        for move in dict.fromkeys(use.move for use in alike):
            uses = [use for use in alike if use.move is move]
            control = _Check(self._targets, uses, self._random.child("control", move.name))
            drifts = pool(
                drift
                for trial in trials
                for number, size in enumerate(self._sizes)
                for drift in control._run(trial, number, size)
            )
            if any(d.statistic == worst.statistic and d.z > _INEXACT_DRAWS for d in drifts):
                return Finding(doubt="the priors are so extreme that built-in moves drift too")
        sources = " and ".join(dict.fromkeys(map(str, trials)))
        return Finding(
            account(f"Exact draws from {sources} should keep their distribution, but:", failed)
            + "\nThe usual cause is a wrong log Hastings ratio or Jacobian."
        )
