"""Tells whether a move is correct: it must leave exact draws from a target exact.

## Checking a move

`asmc check-move` exits with 1 if a move fails. From Python, use
[`asmc_bridge.testing`](plugin-api.md#asmc_bridgetesting).

- **Invariance**: Exact draws on 4 to 12 taxa get about a tour of proposals. Splits or clades, tree
  shape, branch lengths, ages, rates, parameters and densities are compared in pairs, before and
  after, on each target and over all together. A drift of 5.3 standard errors fails.
- **Targets**: The prior, tempered posteriors, a fitted reference and the path from it, and two
  branch sets. Tempered targets are drawn by rejection control, which is exact.
- **Clock trees**: The same but for branch sets, under the three age priors, strict and `igr`
  clocks, and a root age and clock rate that are free or fixed. Fitted references add fossils, two
  sets of rates, `tk02` and `cpp`. A move on `parameters` meets both kinds of tree.
- **Settings**: Alone and among the default moves; at a third of its initial step, at that step, at
  three times it and, on clock trees, at twenty times; once and three times at each stop of the
  cursor.
- **Integrity**: Trees stay whole, densities match a fresh evaluation, and only a `topology` or
  `clades` move changes the topology.
- **Determinism**: A seed repeats in a fresh state, in a used one, and on two threads.
- **Activity**: At least 100 proposals are accepted, and they change something.

The largest trial has 10,000 particles for a compiled move, 2000 for plain Python and 250 for a move
on another library's trees; on clock trees it has 60% of that. Four times as many show errors half
as large. A pass does not cover code that runs only on larger trees, or only for data other than
DNA.

By the normal approximation, a correct move fails at most once in 5000 checks. With `--seed` from 1
to 200, `asmc check-move near_spr --particles 300` never failed, and its largest drift was 4.1
standard errors.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace

import numpy as np

from asmc_bridge.chain.mover import Mover
from asmc_bridge.chain.selection import Choice, Selection, select_moves
from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.chain.whole_tree import WholeTreeProposal
from asmc_bridge.errors import InputError, PluginError
from asmc_bridge.extension.moves import Move, Subject
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import Particles
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.testing.drift import Drift, account, measure_drift, pool, splits_of
from asmc_bridge.testing.targets import Dating, Design, SmallTarget

# One statistic in 8 million passes this by chance. A move is judged on fewer than 1600, so a
# correct one fails at most once in 5000 checks, and one of fifty at most once in 100.
THRESHOLD = 5.3

_FEWEST_PARTICLES = 100
_FEWEST_ACCEPTED = 100


@dataclass(frozen=True)
class _Trial:
    """One way to run the move.

    Attributes:
        share: Of the full number of particles.
        step: Times the initial value of its tuning parameter.
        repeats: How often it runs before the cursor goes on, as a heavy weight makes it do.
        mixed: The default moves run too.
    """

    design: Design
    share: float
    step: float = 1.0
    repeats: int = 1
    mixed: bool = False

    def __str__(self) -> str:
        return f"{'among the default moves' if self.mixed else 'alone'} on {self.design}"


_TRIALS = (
    _Trial(Design(7), 1.0),
    _Trial(Design(6), 0.5, step=3.0, repeats=3),
    _Trial(Design(4), 0.25, step=1 / 3),
    _Trial(Design(12), 0.15),
    _Trial(Design(5, phi=0.3), 0.5),
    _Trial(Design(5, phi=0.1, branch_sets=2), 0.25),
    _Trial(Design(6, fitted=True), 0.5),
    _Trial(Design(6), 0.25, mixed=True),
    _Trial(Design(5, phi=0.3, fitted=True), 0.25, mixed=True),
)

_ALL_FREE = Dating("birthdeath", relaxed=True)
_FOSSILS = Dating("fossilization", calibrated=True)
_CLOCK_TRIALS = (
    _Trial(Design(6, clock=_ALL_FREE), 0.6),
    _Trial(Design(7, clock=Dating("uniform", fixed_rate=True)), 0.6),
    _Trial(Design(6, clock=Dating("uniform", True, fixed_root=True)), 0.3, step=3.0, repeats=3),
    _Trial(Design(4, clock=Dating("coalescence")), 0.4, step=20.0),
    _Trial(Design(12, clock=Dating("coalescence", True, fixed_rate=True)), 0.1, step=1 / 3),
    _Trial(Design(5, 0.3, clock=Dating("birthdeath", fixed_root=True, fixed_rate=True)), 0.25),
    _Trial(Design(5, 0.3, clock=Dating("uniform", True)), 0.25),
    _Trial(Design(5, fitted=True, clock=_ALL_FREE), 0.3),
    _Trial(Design(5, clock=_ALL_FREE), 0.1, mixed=True),
    _Trial(Design(4, 0.3, fitted=True, clock=Dating("uniform", fixed_root=True)), 0.1, mixed=True),
    _Trial(Design(6, fitted=True, clock=_FOSSILS), 0.5),
    _Trial(Design(5, branch_sets=2, fitted=True, clock=replace(_FOSSILS, relaxed=True)), 0.3),
    _Trial(Design(5, fitted=True, clock=replace(_FOSSILS, relaxed=True, rates="tk02")), 0.3),
    _Trial(Design(5, fitted=True, clock=replace(_FOSSILS, relaxed=True, rates="cpp")), 0.3),
)

_ON_CLOCK_TREES = "clades", "ages", "rates"
_REARRANGING = "topology", "clades"


@dataclass
class MoveReport:
    """What `check_move` found. Printed, it is a plain account.

    Attributes:
        problems: Empty if the move passed.
        statistics: How many were compared before and after the move.
        largest_z: The greatest drift among them, in standard errors.
    """

    name: str
    problems: list[str] = field(default_factory=list)
    proposed: int = 0
    accepted: int = 0
    statistics: int = 0
    largest_z: float = 0.0

    @property
    def passed(self) -> bool:
        return not self.problems

    def __str__(self) -> str:
        if self.problems:
            lines = "\n".join(self.problems).splitlines()
            return "\n  ".join([f"{self.name}: FAILED", *lines])
        return (
            f"{self.name}: ok ({self.proposed:,} proposals, "
            f"{self.accepted / self.proposed:.0%} accepted; the largest of {self.statistics} "
            f"drifts is {self.largest_z:.1f} standard errors, and {THRESHOLD} would fail)"
        )


def check_move(
    move: Move | str, *, plugins: Iterable[object] = (), seed: int = 0, particles: int | None = None
) -> MoveReport:
    """Check that a move keeps its target, keeps trees whole, and repeats from a seed.

    Args:
        move: A move, or the name of one that is installed or among `plugins`.
        particles: The size of the largest trial. Four times as many show errors half as large.
            By default 10,000 if the move is compiled, and fewer if it is slow.
    """
    registry = Registry(plugins)
    if isinstance(move, str):
        move = registry.moves.get(move)
    return MoveChecker(registry, seed, particles).check(move)


def assert_move_is_correct(
    move: Move | str, *, plugins: Iterable[object] = (), seed: int = 0, particles: int | None = None
) -> None:
    """`check_move` for a test suite: it raises `AssertionError` with the account of a failure."""
    report = check_move(move, plugins=plugins, seed=seed, particles=particles)
    if not report.passed:
        raise AssertionError(str(report))


class MoveChecker:
    """Checks any number of moves, which share its exact draws."""

    def __init__(self, registry: Registry, seed: int = 0, particles: int | None = None) -> None:
        if particles is not None and particles < _FEWEST_PARTICLES:
            raise InputError(f"a check needs at least {_FEWEST_PARTICLES} particles")
        self._registry, self._seed, self._particles = registry, seed, particles
        self._targets: dict[tuple[Design, Subject], SmallTarget] = {}

    def check(self, move: Move) -> MoveReport:
        if not isinstance(move, Move):
            raise InputError(f"{move!r} is not a move; decorate it, as with @move('topology')")
        report = MoveReport(move.name)
        try:
            report.problems += self._irreproducibility(move)
            outcomes = {trial: self._run(move, trial, report) for trial in _trials(move)}
        except PluginError as error:
            report.problems.append(str(error))
            return report
        for trial, (drifts, _) in outcomes.items():
            _judge(report, drifts, str(trial))
        alone = [outcome for trial, outcome in outcomes.items() if not trial.mixed]
        if report.passed:
            pooled = pool(drift for drifts, _ in alone for drift in drifts)
            _judge(report, pooled, "alone, over all the targets together")
        if not report.proposed:
            report.problems.append("It never proposed anything: it always returned REJECT.")
        elif report.accepted < _FEWEST_ACCEPTED:
            report.problems.append(
                f"Only {report.accepted} of its {report.proposed:,} proposals were accepted, "
                "which is too few to judge it by."
            )
        elif not any(changed for _, changed in alone):
            report.problems.append(f"It is declared to change {move.changes!r}, but never did.")
        return report

    def _run(self, move: Move, trial: _Trial, report: MoveReport) -> tuple[list[Drift], bool]:
        """A trial's drifts, and whether what the move `changes` changed. It adds to the counts."""
        target = self._target(trial.design, move)
        path = target.path(move.needs_reference)
        before, weights = target.draws(round(trial.share * self._size(move)))
        own = _choices(move, target, trial.repeats)
        choices, moves, edges = own, 0, 4 * target.posterior.taxa - 6
        if trial.mixed:
            default = select_moves(target.posterior.analysis, target.posterior.free, self._registry)
            choices, moves = own + default.choices, default.tour(path.reference is not None)
        moves += edges if own[0].parameter == ON_TREE and move.changes != "parameters" else 8
        mover = Mover(target.posterior, Selection(choices, True, edges), "double", Workers(1))
        steps = mover.initial_steps.copy()
        if move.tuning:
            steps[: len(own)] = np.clip(steps[0] * trial.step, move.tuning.low, move.tuning.high)

        after, key = before.copy(), Stream(self._seed, move.name, str(trial)).key
        tally = mover.move(after, path, trial.design.phi, moves, steps, key)
        report.proposed += int(tally.proposed[: len(own)].sum())
        report.accepted += int(tally.accepted[: len(own)].sum())

        rescored = after.copy()
        mover.evaluate(rescored, path)
        if not np.allclose(rescored.log_densities, after.log_densities, rtol=0, atol=1e-6):
            raise PluginError(
                f"Run {trial}, it left states whose densities are not those that the chain held. "
                "A state may be edited only through the verbs."
            )
        new_topology = (np.sort(splits_of(before)) != np.sort(splits_of(after))).any()
        if new_topology and move.changes not in _REARRANGING and not trial.mixed:
            raise PluginError(f"It is declared to change {move.changes!r}, but changed topologies.")

        drifts = measure_drift(target.posterior, before, after, weights)
        return drifts, bool(new_topology if move.changes in _REARRANGING else drifts)

    def _irreproducibility(self, move: Move) -> Iterator[str]:
        target = self._target(
            Design(6, clock=_ALL_FREE if move.changes in _ON_CLOCK_TREES else None), move
        )
        selection = Selection(_choices(move, target, 1), True, 0)
        start = target.draws(_FEWEST_PARTICLES)[0].take(np.arange(40))

        def run(mover: Mover) -> Particles:
            particles, path = start.copy(), target.path(move.needs_reference)
            mover.move(particles, path, 0.5, 13, mover.initial_steps, self._seed)
            return particles

        with Workers(1) as one, Workers(2) as two:
            used, fresh, threaded = (
                Mover(target.posterior, selection, "double", workers) for workers in (one, one, two)
            )
            first = run(used)
            if not _same(first, run(fresh)):
                yield (
                    "The same seed gave two results. Take random numbers only from the state, "
                    "not from `random` or `np.random`, and keep nothing in global variables."
                )
            elif not _same(first, run(used)) or not _same(first, run(threaded)):
                yield (
                    "Its result depends on earlier proposals or on the number of threads. "
                    "What one proposal leaves in `memory` or a global must not affect another."
                )

    def _target(self, design: Design, move: Move) -> SmallTarget:
        key = design, "topology" if move.changes in ("lengths", *_ON_CLOCK_TREES) else move.changes
        if key not in self._targets:
            self._targets[key] = SmallTarget(*key, self._registry, self._seed)
        return self._targets[key]

    def _size(self, move: Move) -> int:
        if self._particles is not None:
            return self._particles
        if isinstance(move.function, WholeTreeProposal):
            return 250
        return 10_000 if move.compiled else 2000


def _trials(move: Move) -> Iterator[_Trial]:
    """Those on the kinds of tree that the move can meet. A move on one parameter sees no tree."""
    if move.changes not in _ON_CLOCK_TREES:
        yield from _TRIALS
    if move.changes in (*_ON_CLOCK_TREES, "parameters"):
        for trial in _CLOCK_TRIALS:
            design = trial.design
            if design.clock and move.changes == "rates":
                design = replace(design, clock=replace(design.clock, relaxed=True))
            yield replace(trial, design=design)


def _judge(report: MoveReport, drifts: list[Drift], how: str) -> None:
    report.statistics += len(drifts)
    report.largest_z = float(max([report.largest_z, *(drift.z for drift in drifts)]))
    if failed := [drift for drift in drifts if drift.z > THRESHOLD]:
        report.problems.append(account(f"Drift when run {how}:", failed))


def _choices(move: Move, target: SmallTarget, weight: float) -> tuple[Choice, ...]:
    """The move on the tree, or on each parameter of its kind."""
    free = target.posterior.free
    subjects = [i for i, p in enumerate(free) if p.support.kind == move.changes] or [ON_TREE]
    return tuple(Choice(move, "", subject, weight, weight, move.tuning) for subject in subjects)


def _same(a: Particles, b: Particles) -> bool:
    return all(np.array_equal(getattr(a, f.name), getattr(b, f.name)) for f in fields(a))
