"""From a file to the folder of a trial."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.jobs.compare.files import only_analysis
from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.side_by_side.saving import run_and_save, split_seed
from asmc_bridge.jobs.try_move.terms import TrialTerms
from asmc_bridge.jobs.try_move.trial import try_move
from asmc_bridge.output.folder import TRIAL
from asmc_bridge.result.side_by_side import MoveTrial


def try_on_file(
    options: AnalysisOptions,
    terms: TrialTerms,
    settings: Mapping[str, Any],
    observer: Observer,
    *,
    out: Path | None = None,
    force: bool = False,
    scheduler: object = None,
    check: bool = True,
) -> MoveTrial:
    """`settings` are fields of `Settings`. Each run's seed follows from the one among them."""
    seed, settings = split_seed(settings)
    runner = Runner(options.plugin, scheduler, check)
    analysis = only_analysis(options, runner.registry)
    out = out or Path(f"{Path(options.file).stem}.trial")
    return run_and_save(
        lambda run_set: try_move(run_set, analysis, terms, settings),
        out / TRIAL,
        runner,
        observer,
        seed,
        force,
    )
