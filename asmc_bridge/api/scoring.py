"""Scoring given trees."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from asmc_bridge.api.arguments import FilePath, checked, fit_keywords
from asmc_bridge.api.loading import ANALYSIS_KEYWORDS, Sources, name_of
from asmc_bridge.jobs.score import score_files


class Score(NamedTuple):
    """`label` is the tree's generation, or its place in the file. The prior is as MrBayes's."""

    label: str
    log_likelihood: float
    log_prior: float


@checked
def score(
    analysis: object,
    trees: FilePath | Sequence[FilePath],
    *,
    params: FilePath | None = None,
    likelihood: str = "native",
    plugins: Iterable[object] = (),
    **options: Any,
) -> list[Score]:
    """The log likelihood and log prior of each tree in a file, as `asmc score` prints them.

    Args:
        analysis: An `Analysis`, or anything that `load` takes, with its `options`.
        trees: A file, or one for each set of branch lengths.
        params: The trees' MrBayes `.p` file. Without it, values are those that MrBayes starts at.
    """
    (options,) = fit_keywords(score, options, ANALYSIS_KEYWORDS)
    files = [Path(trees)] if isinstance(trees, str | os.PathLike) else list(map(Path, trees))
    sources = Sources.of({name_of(analysis): analysis}, plugins, options)
    _, scores = score_files(sources, files, None if params is None else Path(params), likelihood)
    return [Score(each.draw.label, each.log_likelihood, each.log_prior) for each in scores]
