"""Reasons to doubt a result. Each warning says what to do next.

## Warnings of the other methods

- **The islands' weights are too uneven.** A few islands hold most of Z. Its error is then the
  spread of their log Z, if that is larger, and all other errors are unknown. Allow more time.
- **One particle holds much of the weight.** It has over 15%. log Z may be fine, but intervals and
  split probabilities are rough. Give more `--particles`.
- **This run is too small.** A single run from the prior is rough enough to be biased low. Raise
  `--particles` and `--beta`.

These also ask for a larger run:

| Warning | When |
|---|---|
| The chains are too short to mix | The diagnostic `stone_ess` is under 10 |
| The chains have not converged | `min_ess` is under 200, `asdsf` over 0.05, or a PSRF over 1.1 |
| The forests collapsed | `survivors` is under 10 |
"""

from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.islands import Islands
from asmc_bridge.result import Bounds
from asmc_bridge.settings import Settings

# The most weight that one particle may hold without a warning.
_HEAVIEST = 0.15

UNFINISHED = "This is what an unfinished run has found so far. Finish it with `asmc resume`."


def more_effort(settings: Settings) -> str:
    """What to run again with."""
    if settings.budget is not None:
        return "a larger --budget"
    if settings.time_limit is not None or settings.fitted_asmc:
        return "a longer --time-limit"
    if settings.beta or settings.method in ("asmc", "dasmc"):
        return "a higher --beta and more --particles"
    return "a --budget above this run's proposals"


def unsettled(settings: Settings) -> str:
    return (
        "There was too little time to be sure of finding the posterior. Take log Z as a lower "
        f"bound, whatever its error says, and run again with {more_effort(settings)}."
    )


def bounds_apart(settings: Settings, bounds: Bounds) -> str:
    return (
        f"The forward and reverse bounds on log Z are far apart: {bounds.lower:.1f} and "
        f"{bounds.upper:.1f}. So the estimate is only a guess. The trees and "
        f"parameters do not depend on it. Run again with {more_effort(settings)}."
    )


def chains_disagree(settings: Settings, split_error: float) -> str:
    return (
        f"The chains disagree on splits: one's probability has an error of {split_error:.2f}. "
        f"See splits.tsv, and run again with a lower --tolerance or {more_effort(settings)}."
    )


def tolerance_missed(engine: Engine, error: float, factor: float) -> str:
    """`factor` is the work that it would take, over the work that was done."""
    settings, move_set = engine.settings, engine.posterior.analysis.move_set
    moves = f" --moves auto is usually much faster than {move_set}." * (move_set != "auto")
    return (
        f"The tolerance was not reached: the standard error is {error:.2g}, "
        f"not {settings.tolerance:g}. That would take about {factor:,.1f} times the work; "
        f"allow it with {more_effort(settings)}, or accept a larger --tolerance.{moves}"
    )


def of_islands(engine: Engine, islands: Islands) -> tuple[str, ...]:
    return of_weights(engine.settings, islands) + of_moves(engine)


def of_weights(settings: Settings, islands: Islands) -> tuple[str, ...]:
    if len(islands) == 1:
        return ()
    if not islands.uneven:
        return _of_particles(settings, islands)
    return (
        f"The islands' weights are too uneven to trust the error bars: "
        f"{len(islands)} islands count as {islands.effective:.1f}. "
        f"log Z may be too low by more than its error. Run again with {more_effort(settings)}.",
    )


def _of_particles(settings: Settings, islands: Islands) -> tuple[str, ...]:
    """Even islands can hide one particle that holds much of the posterior sample."""
    weights = islands.particles()[1]
    if weights.max() < max(_HEAVIEST, 10 / len(weights)):
        return ()
    return (
        f"One particle holds {weights.max():.0%} of the weight, so intervals and split "
        f"probabilities are rough. Run again with a lower --tolerance or {more_effort(settings)}.",
    )


def of_moves(engine: Engine) -> tuple[str, ...]:
    warnings = []
    if stuck := _never_moved(engine):
        warnings.append(
            f"Never moved: {', '.join(stuck)}. No move on it was accepted, so its posterior and "
            "log Z are not to be trusted. See `asmc moves`, and give it a move "
            "with --move NAME=WEIGHT."
        )
    if invalid := engine.counter.tally.invalid:
        warnings.append(
            f"The evaluator {engine.posterior.evaluator.name!r} gave NaN or +inf {invalid} times. "
            "Those states were given no weight. Test it with `asmc check-likelihood`, "
            "or try --precision double."
        )
    return tuple(warnings)


def _never_moved(engine: Engine) -> list[str]:
    """A topology or a discrete choice may rightly stay put, so for those a proposal is enough."""
    posterior, tally = engine.posterior, engine.counter.tally
    tried, moved = set(), set()
    for choice, proposed, accepted in zip(
        engine.selection.choices, tally.proposed, tally.accepted, strict=True
    ):
        subjects = {choice.move.changes if choice.parameter == ON_TREE else choice.subject}
        if choice.move.changes == "parameters":
            subjects = {p.parameter.name for p in posterior.free if p.support.kind != "discrete"}
        tried |= subjects if proposed else set()
        moved |= subjects if accepted else set()
    stuck = [
        p.parameter.name
        for p in posterior.free
        if p.parameter.name not in (tried if p.support.kind == "discrete" else moved)
    ]
    if (
        posterior.tree_prior.log_topology < 0
        and posterior.analysis.tree.fixed_tree is None
        and not tried & {"topology", "clades"}
    ):
        stuck.append("the topology")
    if any(posterior.tree_prior.branch_priors) and "lengths" not in moved:
        stuck.append("the branch lengths")
    if posterior.clock and not (
        posterior.clock.anchors.fix_every_age or moved & {"ages", "clades"}
    ):
        stuck.append("the node ages")
    if posterior.clock and posterior.clock.relaxed and "rates" not in moved:
        stuck.append("the branch rates")
    return stuck
