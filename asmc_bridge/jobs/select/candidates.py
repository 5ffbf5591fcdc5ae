"""The models that the options of `asmc select` describe.

## With a list

Every combination of an analysis in the files, one of `--models` and one of `--clocks` is run.
`--prior` goes to the models that have that parameter, `--move` to those in which it has something
to move, `--branch-prior` to those without a clock, and [`--clock`](clocks.md) to those with one.
`--tolerance`, `--budget` and `--time-limit` are for each model.
"""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from asmc_bridge.analysis.description import Analysis, MoveSetting
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.errors import InputError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.clocks import NO_CLOCK, clock_roles
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.input.priors import parameters_named, role_named
from asmc_bridge.model.parameters import free_parameters


@dataclass(frozen=True)
class Candidates:
    """Every combination of a file, a model and a clock, each with the `common` options."""

    common: AnalysisOptions
    files: Sequence[str]
    models: Sequence[str] = ()
    clocks: Sequence[str] = ()


def load_candidates(
    wanted: Candidates, registry: Registry, strict: bool = True
) -> dict[str, Analysis]:
    """Each is named by whatever tells it from the others: its analysis, model and clock.

    Args:
        strict: Refuse a prior or a move that suits none of them.
    """
    common = wanted.common
    if wanted.models and common.model:
        raise InputError("give --models or --model, not both")
    if wanted.clocks and common.clock_rates:
        raise InputError("give --clocks or --clock-rates, not both")
    if wanted.clocks and common.branch_prior and NO_CLOCK not in wanted.clocks:
        raise InputError(f"--branch-prior is for trees with no clock; add {NO_CLOCK} to --clocks")

    for given in (wanted.files, wanted.models, wanted.clocks):
        for name, times in Counter(given).items():
            if times > 1:
                raise InputError(f"{name} is named twice")
    models: Sequence[str | None] = wanted.models or (None,)
    clocks: Sequence[str | None] = wanted.clocks or (None,)
    used: set[str] = set()
    found = [
        (file, analysis, model, clock)
        for file, model, clock in itertools.product(wanted.files, models, clocks)
        for analysis in _variants(common, registry, used, file=file, model=model, clock=clock)
    ]
    if strict and (unused := [key for key, _ in common.prior if key not in used]):
        raise InputError(f"none of the models has a parameter {unused[0]!r} to put a prior on")
    for move in common.move:
        if strict and move[0] not in used:
            _try_move(move, found[0][1], registry)  # which says what is wrong with it

    sources = dict.fromkeys((file, analysis.name) for file, analysis, _, _ in found)
    namesakes = Counter(name for _, name in sources)
    candidates = {}
    for file, analysis, model, clock in found:
        source = f"{file}:{analysis.name}" if namesakes[analysis.name] > 1 else analysis.name
        clock_name = clock and ("no clock" if clock == NO_CLOCK else f"{clock} clock")
        words = [source * (len(sources) > 1), model, clock_name]
        candidates[" ".join(filter(None, words)) or source] = analysis
    return candidates


def _variants(
    common: AnalysisOptions,
    registry: Registry,
    used: set[str],
    *,
    file: str,
    model: str | None,
    clock: str | None,
) -> Iterator[Analysis]:
    """A file's analyses under one model and clock, with the priors and moves that suit them."""
    changes: dict[str, Any] = {"file": file, "model": model or common.model}
    if clock == NO_CLOCK:
        changes |= {"clock": NO_CLOCK}
    elif clock:
        changes |= {"clock_rates": clock, "branch_prior": None}

    def load(**more: Any) -> list[Analysis]:
        return replace(common, **changes | more).load(registry)

    for plain in load(prior=[], move=[]):
        priors = [
            (key, text)
            for key, text in common.prior
            if parameters_named(plain, key) or role_named(key) in clock_roles(plain)
        ]
        moves = [move for move in common.move if _suits(move, plain, registry)]
        used.update(key for key, _ in (*priors, *moves))
        yield from (
            load(prior=priors, move=moves, analysis=plain.name) if priors or moves else [plain]
        )


def _suits(move: tuple[str, float], analysis: Analysis, registry: Registry) -> bool:
    with suppress(InputError):
        _try_move(move, analysis, registry)
        return True
    return False


def _try_move(move: tuple[str, float], analysis: Analysis, registry: Registry) -> None:
    tried = replace(analysis, move_settings=(MoveSetting(*move),))
    select_moves(tried, free_parameters(tried, registry), registry)
