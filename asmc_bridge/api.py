"""The Python interface: load an analysis, run it, save the result."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.estimators.common.work_counter import Progress
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import load_all as load_with_registry
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.jobs.save import write_result
from asmc_bridge.result import Result
from asmc_bridge.settings import Settings


def load_all(
    source: object,
    *,
    model: str | None = None,
    priors: Mapping[str, str] | None = None,
    branch_prior: str | None = None,
    clock: str | None = None,
    clock_rates: str | None = None,
    moves: str | None = None,
    move_weights: Mapping[str, float] | None = None,
    plugins: Iterable[object] = (),
) -> list[Analysis]:
    """Every analysis in a file, a Biopython alignment or a DendroPy matrix.

    Args:
        source: A path, whose format is told from its content, or an object that a plugin reads.
        model: Such as `GTR+I+G`. For a bare alignment the default is MrBayes's.
        priors: By role, such as `{"shape": "exponential(2)"}`.
        branch_prior: Such as `exponential(10)`.
        clock: The name of a prior on node ages, or `none` for unrooted trees.
        clock_rates: `strict`, or the name of a relaxed clock. Alone, it implies uniform ages.
        moves: The name of a move set. Another than the file's drops the file's move settings.
        move_weights: By the name of a move, which is added if the set lacks it. They apply
            after any that the file sets.
        plugins: Besides those installed: paths of Python files, modules, or single moves,
            models, priors and evaluators.
    """
    return load_with_registry(
        source,
        model=model,
        priors=priors,
        branch_prior=branch_prior,
        clock=clock,
        clock_rates=clock_rates,
        moves=moves,
        move_weights=move_weights,
        registry=Registry(plugins),
    )


def load(source: object, **options: Any) -> Analysis:
    """The one analysis in a source. The options are those of `load_all`."""
    analyses = load_all(source, **options)
    if len(analyses) > 1:
        names = ", ".join(analysis.name for analysis in analyses)
        raise InputError(f"{source} holds several analyses ({names}); use load_all")
    return analyses[0]


def run(
    analysis: Analysis,
    *,
    plugins: Iterable[object] = (),
    progress: Progress | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: object = None,
    check: bool = True,
    **settings: Any,
) -> Result:
    """Sample the posterior and estimate the marginal likelihood.

    Args:
        plugins: As for `load_all`. A move joins in when `move_weights` gives it a weight.
        progress: Is called with the stage, the fraction done and the seconds left.
        checkpoint: A folder in which to keep the run's work. The same call goes on from what is
            there, and may ask for another `tolerance`.
        client: A Dask client, or a scheduler's address, whose workers do the sampling.
        check: Whether to check each move, prior and evaluator that is not built in.
        settings: The fields of `Settings`, such as `seed`, `tolerance` and `threads`.
    """
    chosen = Settings(**settings)
    with Runner(plugins, client, check) as runner:
        return runner.noting_unused(runner.run(analysis, chosen, progress, checkpoint))


def save(
    result: Result,
    directory: str | os.PathLike[str],
    *,
    force: bool = False,
    plugins: Iterable[object] = (),
) -> None:
    """Write the files that `asmc run` writes. An earlier result is replaced only by `force`."""
    write_result(result, Path(directory), Registry(plugins), force)
