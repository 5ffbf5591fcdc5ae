"""Runs an analysis without a move and with it at a few weights, in equal time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from asmc_bridge.analysis.description import Analysis, MoveSetting
from asmc_bridge.chain.selection import Choice, select_moves
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.compare.accuracy import accuracy, long_run, squared_errors
from asmc_bridge.jobs.compare.contenders import Contenders
from asmc_bridge.jobs.compare.equal_time import least_accepted
from asmc_bridge.jobs.compare.figures import unequal_effort
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.jobs.side_by_side.run_set import LabelledRun, RunSet
from asmc_bridge.jobs.side_by_side.warnings import named_warnings
from asmc_bridge.jobs.try_move.terms import TrialTerms
from asmc_bridge.jobs.try_move.verdict import gains, verdict
from asmc_bridge.model.parameters import free_parameters
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import MoveTrial, TriedWeight
from asmc_bridge.settings import Settings
from asmc_bridge.testing.own_targets import with_default_moves

# The weights tried give the move about these shares of the time that all the moves take.
_SHARES = (0.1, 0.3, 0.6)
# Its weight while it is timed, over that of the other moves. It may be very slow.
_WHILE_TIMED = 0.05


def try_move(
    run_set: RunSet, analysis: Analysis, terms: TrialTerms, options: Mapping[str, Any]
) -> MoveTrial:
    """`options` are fields of `Settings`."""
    registry, options = run_set.registry, {"threads": 1, **options}
    settings = Settings(budget=1, **options)  # any budget will show what is at odds with one
    if settings.method == "csmc":
        raise InputError("csmc makes no moves, so none can be tried with it")
    if settings.fitted:  # or a slower set would go without the fit, and so be another method
        settings = replace(settings, reference="fitted")
    others, uses = _uses(analysis, terms.move, registry)
    total = sum(other.fitted_weight if settings.fitted else other.weight for other in others)
    if not total:
        raise InputError(f"there are no other moves to try {terms.move} among; see `asmc moves`")
    if uses[0].move.needs_reference and not settings.fitted:
        raise InputError(f"{terms.move} needs a fitted reference; give --reference fitted")
    labels = frozenset(use.label for use in uses)

    weights = sorted(set(terms.weights)) or _weights(
        run_set, analysis, terms.move, labels, total, settings
    )
    names = {0.0: "without it"} | {weight: f"at weight {weight}" for weight in weights}
    own = {name: (_with(analysis, terms.move, w), settings) for w, name in names.items()}
    run_set.check([LabelledRun(name, *setup) for name, setup in own.items()])
    contenders = Contenders(run_set, own, {}, analysis, Scorer(analysis, registry))
    budgets = {name: contenders.budget_for(name, terms.seconds) for name in own}
    results = contenders.run(budgets, terms.repeats, together=False)

    # With the move, in case it reaches a part of the posterior that the default moves do not.
    best_known = with_default_moves(analysis)
    defaults = _choices(best_known, registry)
    if labels.isdisjoint(choice.label for choice in defaults):
        scale = sum(choice.fitted_weight for choice in defaults) / total
        best_known = _with(best_known, terms.move, scale * weights[0])
    long = long_run(run_set, best_known, max(budgets.values()), options)

    groups = list(results.values())
    found = gains(
        [[squared_errors(result, long) for result in group] for group in groups],
        [[result.seconds for result in group] for group in groups],
    )
    tried = [
        TriedWeight(
            weight=weight,
            runs=tuple(group),
            time_share=_time_share(group, labels),
            accuracy=accuracy(group, long),
            gain=gain,
        )
        for weight, group, gain in zip(names, groups, [None, *found], strict=True)
    ]
    word, best = verdict(found)
    return MoveTrial(
        analysis=analysis,
        move=terms.move,
        seconds=terms.seconds,
        seed=run_set.seed,
        verdict=word,
        best_weight=0.0 if word == "hurts" else weights[best],
        weights=tuple(tried),
        long_run=long,
        warnings=(
            *unequal_effort(results, None, terms.seconds),
            *named_warnings(results | {"the long run": [long]}),
        ),
    )


def _with(analysis: Analysis, move: str, weight: float) -> Analysis:
    return replace(analysis, move_settings=(*analysis.move_settings, MoveSetting(move, weight)))


def _choices(analysis: Analysis, registry: Registry) -> tuple[Choice, ...]:
    return select_moves(analysis, free_parameters(analysis, registry), registry).choices


def _uses(analysis: Analysis, move: str, registry: Registry) -> tuple[Sequence[Choice], ...]:
    """Those of the other moves, and its own."""
    others = _choices(_with(analysis, move, 0.0), registry)
    return others, [c for c in _choices(_with(analysis, move, 1.0), registry) if c not in others]


def _weights(
    run_set: RunSet,
    analysis: Analysis,
    move: str,
    labels: frozenset[str],
    total: float,
    settings: Settings,
) -> list[float]:
    """From the shortest run that there can be. None is above the `total` of the other weights."""
    weight, seed = _WHILE_TIMED * total, run_set.seed_for("timing the move")

    def entry(budget: int) -> LabelledRun:
        sized = replace(settings, budget=budget, seed=seed)
        return LabelledRun("timing the move", _with(analysis, move, weight), sized)

    def choose() -> list[float]:
        _, result = least_accepted(lambda budget: run_set.run_once(entry(budget)))
        share = _time_share([result], labels)
        if share is None or not 0 < share < 1:
            raise InputError(f"the time that {move} takes could not be measured; give --weights")
        even = weight * (1 - share) / share  # at which it takes as long as all the others
        return sorted({float(f"{min(even * s / (1 - s), total):.1g}") for s in _SHARES})

    return run_set.remember(run_set.key(entry(1)), list[float], choose)


def _time_share(results: Sequence[Result], labels: frozenset[str]) -> float | None:
    records = [record for result in results for record in result.moves]
    whole = sum(record.seconds or 0.0 for record in records)
    own = sum(record.seconds or 0.0 for record in records if record.name in labels)
    return own / whole if whole else None
