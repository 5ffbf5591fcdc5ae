"""`score`: the log likelihood and log prior of the trees and values in files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.formats import Draw
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.input.text import read_text
from asmc_bridge.jobs.scorer import Scorer


@dataclass(frozen=True)
class Score:
    """`log_prior` is in the coordinates of the program that wrote the draw."""

    draw: Draw
    log_likelihood: float
    log_prior: float


def score_files(
    options: AnalysisOptions,
    trees: Sequence[Path],
    parameters: Path | None = None,
    likelihood: str = "native",
) -> tuple[Analysis, list[Score]]:
    """Under the file's last analysis. `trees` has one file, or one for each set of lengths."""
    registry = Registry(options.plugin)
    analysis = options.load(registry)[-1]
    draws = _read_draws(analysis, trees, parameters, registry)
    scorer, scores = Scorer(analysis, registry, likelihood), []
    for draw in draws:
        log_likelihood, log_prior = scorer.score(draw.tree, draw.values)
        scores.append(Score(draw, log_likelihood, log_prior + draw.log_jacobian))
    return analysis, scores


def _read_draws(
    analysis: Analysis, trees: Sequence[Path], parameters: Path | None, registry: Registry
) -> Sequence[Draw]:
    sets = 1 if analysis.tree.clock else len(analysis.tree.branch_priors)
    if len(trees) != sets and (len(trees) > 1 or parameters is not None):
        raise InputError(
            f"the analysis has {sets} set(s) of branch lengths; "
            f"give --trees once for each, not {len(trees)} time(s)"
        )
    text = read_text(trees[0])
    for reader in registry.sample_readers:
        if reader.recognises(text):
            return reader.read(analysis, trees, parameters)
    raise InputError("expected trees in Newick or NEXUS format", Location(str(trees[0])))
