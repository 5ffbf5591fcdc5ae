"""Writes a result's files."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.prior import prior_table
from asmc_bridge.jobs.scorer import log_likelihood
from asmc_bridge.jobs.sites import site_summaries
from asmc_bridge.machine.blas import one_blas_thread
from asmc_bridge.output import folder
from asmc_bridge.output.files import render_result
from asmc_bridge.result import Result
from asmc_bridge.summary.posterior import summarise


@one_blas_thread()
def write_result(
    result: Result,
    directory: str | os.PathLike[str],
    registry: Registry,
    force: bool = False,
    record: Mapping[str, Any] | None = None,
) -> None:
    """Write every file of a result. `force` replaces an earlier result and nothing else.

    It fails as `folder.deliver` does, also if a writer, the report or the evaluator has failed.

    Args:
        record: That from which the result was read. It stands in for the matrix.
    """

    def score() -> float | None:
        if record:
            return record["consensus"]["log_likelihood"]
        return consensus_log_likelihood(result, registry)

    draw_prior = partial(prior_table, registry=registry)
    sites = tuple if record else partial(site_summaries, result, registry)
    data = record and record["data"]
    files, failures = render_result(result, registry, score, draw_prior, data, sites)
    folder.deliver(Path(directory), files, folder.RECORD, force, failures)


def consensus_log_likelihood(result: Result, registry: Registry) -> float:
    summary = summarise(result)
    tree, values = summary.consensus.tree, summary.parameters.typical
    return log_likelihood(result.analysis, tree, values, registry, result.settings.likelihood)
