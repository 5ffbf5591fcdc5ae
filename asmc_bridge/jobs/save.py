"""Writes a result's files."""

import os
from functools import partial
from pathlib import Path

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.scorer import log_likelihood
from asmc_bridge.output import folder
from asmc_bridge.output.files import render_result
from asmc_bridge.result import Result
from asmc_bridge.summary.posterior import summarise


def write_result(
    result: Result, directory: str | os.PathLike[str], registry: Registry, force: bool = False
) -> None:
    """Write every file of a result. `force` replaces an earlier result and nothing else.

    It fails as `folder.deliver` does, also if a writer, the report or the evaluator has failed.
    """
    score = partial(consensus_log_likelihood, result, registry)
    files, failures = render_result(result, registry, score)
    folder.deliver(Path(directory), files, folder.RECORD, force, failures)


def consensus_log_likelihood(result: Result, registry: Registry) -> float:
    summary = summarise(result)
    tree, values = summary.consensus.tree, summary.parameters.typical
    return log_likelihood(result.analysis, tree, values, registry, result.settings.likelihood)
