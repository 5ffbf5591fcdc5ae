"""`asmc select`: rank models of the same data by their marginal likelihoods."""

from __future__ import annotations

import argparse
import itertools
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asmc_bridge.cli.campaign import add_campaign_options, conduct, names
from asmc_bridge.cli.options import add_analysis_options, load_analyses
from asmc_bridge.cli.settings_options import add_settings_options, read_settings
from asmc_bridge.errors import InputError

if TYPE_CHECKING:
    from asmc_bridge.analysis.model import Analysis
    from asmc_bridge.registry import Registry

_NO_CLOCK = "none"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="an alignment, or analyses of the same data"
    )
    add = parser.add_argument_group("the models, of which every combination is tried").add_argument
    add("--models", type=names, metavar="A,B,…", help="such as JC69,K2P,GTR+G")
    add(
        "--clocks",
        type=lambda text: names(text.casefold()),
        metavar="A,B,…",
        help="none, strict, or a relaxed clock: such as none,strict,igr",
    )
    add_campaign_options(parser, "select")
    add_analysis_options(parser, file=False)
    add_settings_options(parser)


def main(args: argparse.Namespace) -> int:
    settings = read_settings(args)
    if args.models and args.model:
        raise InputError("give --models or --model, not both")
    if args.clocks and args.clock_rates:
        raise InputError("give --clocks or --clock-rates, not both")
    if args.clocks and args.branch_prior and _NO_CLOCK not in args.clocks:
        raise InputError(f"--branch-prior is for trees with no clock; add {_NO_CLOCK} to --clocks")

    from asmc_bridge.comparing.models import select_model
    from asmc_bridge.output.folder import SELECTION
    from asmc_bridge.venue import Venue

    venue = Venue(args.plugin, args.scheduler)
    analyses = _candidates(args, venue.registry)
    out = args.out or Path(f"{Path(args.files[0]).stem}.select")
    return conduct(
        args, out / SELECTION, venue, lambda campaign: select_model(campaign, analyses, settings)
    )


def _candidates(args: argparse.Namespace, registry: Registry) -> dict[str, Analysis]:
    """Each is named by whatever tells it from the others: its analysis, model and clock."""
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
        clock_name = clock and ("no clock" if clock == _NO_CLOCK else f"{clock} clock")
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
    from asmc_bridge.analysis.assembly import role_named
    from asmc_bridge.analysis.clocks import clock_roles

    changes: dict[str, Any] = {"file": file, "model": model or args.model}
    if clock == _NO_CLOCK:
        changes |= {"clock": _NO_CLOCK}
    elif clock:
        changes |= {"clock_rates": clock, "branch_prior": None}

    def load(**more: Any) -> list[Analysis]:
        return load_analyses(argparse.Namespace(**(vars(args) | changes | more)), registry)

    for plain in load(prior=[]):
        roles = {*(parameter.role.lower() for parameter in plain.parameters), *clock_roles(plain)}
        priors = [(key, text) for key, text in args.prior if role_named(key) in roles]
        used.update(key for key, _ in priors)
        yield from load(prior=priors, analysis=plain.name) if priors else [plain]
