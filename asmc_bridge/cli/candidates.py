"""The models that the options of `asmc select` describe."""

import argparse
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

from asmc_bridge.analysis.assembly import role_named
from asmc_bridge.analysis.clocks import NO_CLOCK, clock_roles
from asmc_bridge.analysis.model import Analysis
from asmc_bridge.cli.options import load_analyses
from asmc_bridge.errors import InputError
from asmc_bridge.registry import Registry


def load_candidates(args: argparse.Namespace, registry: Registry) -> dict[str, Analysis]:
    """Each is named by whatever tells it from the others: its analysis, model and clock."""
    if args.clocks and args.branch_prior and NO_CLOCK not in args.clocks:
        raise InputError(f"--branch-prior is for trees with no clock; add {NO_CLOCK} to --clocks")

    for given in (args.files, args.models or (), args.clocks or ()):
        for name, times in Counter(given).items():
            if times > 1:
                raise InputError(f"{name} is named twice")
    used: set[str] = set()
    found = [
        (file, analysis, model, clock)
        for file, model, clock in itertools.product(
            args.files, args.models or [None], args.clocks or [None]
        )
        for analysis in _variants(args, registry, used, file=file, model=model, clock=clock)
    ]
    if unused := [key for key, _ in args.prior if key not in used]:
        raise InputError(f"none of the models has a parameter {unused[0]!r} to put a prior on")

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
    args: argparse.Namespace,
    registry: Registry,
    used: set[str],
    *,
    file: str,
    model: str | None,
    clock: str | None,
) -> Iterator[Analysis]:
    """A file's analyses under one model and clock, with those of the priors that they can take."""
    changes: dict[str, Any] = {"file": file, "model": model or args.model}
    if clock == NO_CLOCK:
        changes |= {"clock": NO_CLOCK}
    elif clock:
        changes |= {"clock_rates": clock, "branch_prior": None}

    def load(**more: Any) -> list[Analysis]:
        return load_analyses(argparse.Namespace(**(vars(args) | changes | more)), registry)

    for plain in load(prior=[]):
        roles = {*(parameter.role.lower() for parameter in plain.parameters), *clock_roles(plain)}
        priors = [(key, text) for key, text in args.prior if role_named(key) in roles]
        used.update(key for key, _ in priors)
        yield from load(prior=priors, analysis=plain.name) if priors else [plain]
