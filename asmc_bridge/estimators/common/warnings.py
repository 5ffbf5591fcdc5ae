"""Reasons to doubt a result. Each warning says what to do next."""

import math
from dataclasses import dataclass

from asmc_bridge.chain.state import ON_TREE
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.islands import Islands
from asmc_bridge.settings import Settings

# The most weight that one particle may hold without a warning.
_HEAVIEST = 0.15


def more_effort(settings: Settings) -> str:
    """What to run again with."""
    if settings.budget is not None:
        return "a larger --budget"
    if settings.time_limit is not None or settings.fitted_asmc:
        return "a longer --time-limit"
    if settings.beta or settings.method in ("asmc", "dasmc"):
        return "a higher --beta and more --particles"
    return "a --budget above this run's proposals"


def cut_short(settings: Settings) -> str:
    return (
        "There was too little time to be sure of finding the posterior. Take log Z as a lower "
        f"bound, whatever its error says, and run again with {more_effort(settings)}."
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
    if posterior.clock and not moved & {"ages", "clades"}:
        stuck.append("the node ages")
    if posterior.clock and posterior.clock.relaxed and "rates" not in moved:
        stuck.append("the branch rates")
    return stuck


def conflict(first_runs: Islands, islands: Islands) -> bool:
    """Whether the first runs found more mass than the islands did.

    Being rough, they may come out far too low. But by Markov's inequality an unbiased estimate
    of Z is a hundred times too high less than once in a hundred.
    """
    margin = math.log(100) + 3 * (islands.standard_error or 0.0)
    return first_runs.log_evidence > islands.log_evidence + margin


@dataclass(frozen=True)
class Diagnostics:
    """What the earlier stages of a fitted run say against its islands.

    Attributes:
        standard_error: The islands' own, widened by whatever is known to be missing from it.
        rival: An earlier stage's name and estimate of log Z, if it conflicts with theirs.
        missed: The share of the posterior that they seem not to reach, if it matters.
        curable: Whether another round could well remove a doubt.
    """

    standard_error: float | None
    rival: tuple[str, float] | None
    lucky_splits: int
    missed: float
    curable: bool

    @classmethod
    def about(
        cls,
        islands: Islands,
        first_runs: Islands,
        pilot: Islands,
        lucky_splits: int,
        missed: float,
        settings: Settings,
    ) -> "Diagnostics":
        missed = missed if missed > settings.tolerance / 2 else 0.0
        error, rival = islands.standard_error, None
        gap = pilot.log_evidence - islands.log_evidence
        if conflict(first_runs, islands):
            rival = "first runs", first_runs.log_evidence
        elif (
            error is not None
            and gap > 4 * math.hypot(error, pilot.standard_error or 0.0) + settings.tolerance
        ):
            rival = "pilot islands", pilot.log_evidence
        if error is None:
            return cls(None, rival, lucky_splits, missed, False)
        error = math.hypot(
            error, math.log1p(-missed), rival[1] - islands.log_evidence if rival else 0.0
        )
        sized_by_user = settings.islands is not None and settings.particles is not None
        return cls(
            error,
            rival,
            lucky_splits,
            missed,
            not sized_by_user and (error > settings.tolerance or islands.uneven),
        )

    def warnings(self, settings: Settings) -> tuple[str, ...]:
        warnings, more = [], more_effort(settings)
        if self.lucky_splits:
            warnings.append(
                f"The first runs disagree on splits: {self.lucky_splits} likely splits were "
                "found by one run at most, so another peak may have been missed. "
                f"Run again with other seeds and {more}, and compare the splits."
            )
        if self.rival:
            warnings.append(
                f"The two stages' estimates conflict: the {self.rival[0]} gave log Z = "
                f"{self.rival[1]:.2f}, well above the final one, which may have missed part of the "
                f"posterior. Run again with another seed and {more}."
            )
        if self.missed:
            warnings.append(
                f"The islands seem to miss at least {self.missed:.0%} of the posterior, so log Z "
                f"may be too low by more than its error. Run again with {more}."
            )
        if self.standard_error is not None and self.standard_error > settings.tolerance:
            factor = (self.standard_error / settings.tolerance) ** 2
            warnings.append(
                f"The tolerance was not reached: the standard error is {self.standard_error:.2g}, "
                f"not {settings.tolerance:g}. That would take about {factor:,.1f} times the work; "
                f"allow it with {more}, or accept a larger --tolerance."
            )
        return tuple(warnings)
