"""Running one analysis, going on with a run, and saving what was found."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, get_type_hints

from asmc_bridge import result as plain
from asmc_bridge.api.analysis import StoredAnalysis
from asmc_bridge.api.arguments import FilePath, checked, fit_keywords
from asmc_bridge.api.loading import ANALYSIS_KEYWORDS, as_analysis
from asmc_bridge.api.notebook import Caller, in_notebook, work_folder
from asmc_bridge.api.result import Result, read_result, with_methods
from asmc_bridge.estimators.common.work_counter import Progress
from asmc_bridge.execution.digests import digest
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.resume import resume as resume_folder
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.save import write_result
from asmc_bridge.jobs.side_by_side import saving
from asmc_bridge.output.folder import COMPARISON, SELECTION
from asmc_bridge.result.side_by_side import Comparison, ModelSelection
from asmc_bridge.settings import Settings

SETTINGS_KEYWORDS = get_type_hints(Settings)


@checked
def run(
    analysis: object,
    *,
    plugins: Iterable[object] = (),
    progress: Progress | None = None,
    checkpoint: FilePath | None = None,
    client: object = None,
    check: bool = True,
    **settings: Any,
) -> Result:
    """Sample the posterior and estimate the marginal likelihood.

    Args:
        analysis: An `Analysis`, or anything that `load` takes.
        plugins: As for `load_all`. A move joins in when `move_weights` gives it a weight.
        progress: Is called with the stage, the fraction done and the seconds left.
        checkpoint: A folder in which to keep the run's work. The same call goes on from what is
            there, and may ask for another `tolerance`.
        client: A Dask client, or a scheduler's address, whose workers do the sampling.
        check: Whether to check each move, prior and evaluator that is not built in.
        settings: The fields of `Settings`, such as `seed`, `tolerance` and `threads`; and unless
            the analysis is already loaded, the options of `load`, such as `model`.
    """
    options, fields = fit_keywords(run, settings, ANALYSIS_KEYWORDS, SETTINGS_KEYWORDS)
    chosen, loaded = Settings(**fields), as_analysis(analysis, plugins, options)
    with Runner(plugins, client, check) as runner, ExitStack() as stack:
        if checkpoint is None and in_notebook():
            job = runner.job(loaded, replace(chosen, seed=0, threads=None))
            # A plugin that a cell has defined again must not go on from its old self's work.
            objects = [id(each) for each in plugins if not isinstance(each, str | os.PathLike)]
            checkpoint = stack.enter_context(work_folder(digest(job, chosen.seed, objects)))
        progress = stack.enter_context(Caller(progress).progress())
        return with_methods(runner.noting_unused(runner.run(loaded, chosen, progress, checkpoint)))


@checked
def resume(
    folder: FilePath,
    *,
    tolerance: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
    client: object = None,
) -> Result | list[Result]:
    """Finish what `asmc run` left in a folder, or take it to a tighter tolerance.

    Returns:
        The result, which is also written there; or a list, if the file had several analyses.
    """
    caller = _Resumer(progress)
    resume_folder(Path(folder), caller, tolerance=tolerance, threads=threads, scheduler=client)
    results = [read_result(place) for place in sorted(caller.folders)]
    return results if len(results) > 1 else results[0]


@checked
def save(
    result: plain.Result | Comparison | ModelSelection,
    directory: FilePath,
    *,
    force: bool = False,
    plugins: Iterable[object] = (),
) -> None:
    """Write the files that the command writes. Earlier ones are replaced only by `force`."""
    registry = Registry(plugins)
    if isinstance(result, plain.Result):
        analysis = result.analysis
        record = analysis.record if isinstance(analysis, StoredAnalysis) else None
        write_result(result, directory, registry, force, record)
    else:
        name = COMPARISON if isinstance(result, Comparison) else SELECTION
        saving.write(result, Path(directory, name), registry, force)


class _Resumer(Caller):
    """Notes the folders that have a result."""

    def __init__(self, progress: Progress | None) -> None:
        super().__init__(progress)
        self.folders: list[Path] = []

    def written(self, folder: Path) -> None:
        self.folders.append(folder)

    skipped = written
