"""From files to the folder of a selection."""

from pathlib import Path

from asmc_bridge.jobs.observer import Observer
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.select.candidates import Candidates, load_candidates
from asmc_bridge.jobs.select.models import select_model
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
    analyses = load_candidates(candidates, runner.registry)
    out = out or Path(f"{Path(candidates.files[0]).stem}.select")
    return run_and_save(
        lambda run_set: select_model(run_set, analyses, settings),
        out / SELECTION,
        runner,
        observer,
        settings.seed,
        force,
    )
