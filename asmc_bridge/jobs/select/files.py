"""From files to the folder of a selection."""

from functools import partial
from pathlib import Path

from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.select.candidates import Candidates, load_candidates
from asmc_bridge.jobs.select.models import select_model
from asmc_bridge.jobs.select.search import search_for
from asmc_bridge.jobs.side_by_side.saving import run_and_save
from asmc_bridge.output.folder import SELECTION
from asmc_bridge.result.side_by_side import ModelSelection
from asmc_bridge.settings import Settings


def select_among(
    candidates: Candidates,
    settings: Settings,
    observer: Observer,
    *,
    out: Path | None = None,
    force: bool = False,
    scheduler: object = None,
    check: bool = True,
) -> ModelSelection:
    runner = Runner(candidates.common.plugin, scheduler, check)
    if search := search_for(candidates, runner.registry):
        work = partial(search.run, settings=settings)
    else:
        analyses = load_candidates(candidates, runner.registry)
        work = partial(select_model, analyses=analyses, settings=settings)
    out = out or Path(f"{Path(candidates.files[0]).stem}.select")
    return run_and_save(
        work,
        out / SELECTION,
        runner,
        observer,
        settings.seed,
        force,
    )
