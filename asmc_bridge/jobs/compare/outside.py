"""Turns an outside program's run into a result, so that it is summarised exactly as ours are."""

import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError
from asmc_bridge.extension.programs import ProgramRun
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.result import Result
from asmc_bridge.result.sample import Sample
from asmc_bridge.settings import Settings
from asmc_bridge.trees.rooting import reroot

# Rounded files and single precision explain a difference in log likelihood up to this.
_ABSOLUTE, _RELATIVE = 0.05, 1e-5


def as_result(
    name: str, run: ProgramRun, analysis: Analysis, settings: Settings, scorer: Scorer
) -> Result:
    sample = _sample(name, run, scorer)
    log_evidence = run.log_marginal_likelihood
    return Result(
        analysis=analysis,
        settings=settings,
        method=name,
        log_marginal_likelihood=log_evidence,
        standard_error=None,
        island_log_evidence=() if log_evidence is None else (log_evidence,),
        sample=sample,
        proposals=run.proposals,
        seconds=run.seconds,
        precision="unknown",
        warnings=(*_of_likelihoods(run, sample), *run.warnings),
        trace=(),
        moves=(),
        versions={name: run.version} if run.version else {},
    )


def _sample(name: str, run: ProgramRun, scorer: Scorer) -> Sample:
    """Each chain is an island. The draws are scored by us, to put all methods on one scale."""
    draws = [draw for chain in run.chains for draw in chain]
    scores = np.array([scorer.score(draw.tree, draw.values) for draw in draws])
    if ruled_out := [
        d.label for d, score in zip(draws, scores, strict=True) if score[1] == -np.inf
    ]:
        raise InputError(
            f"the samples of {name} come from another model: {len(ruled_out):,} of them, the "
            f"first at {ruled_out[0]}, break a constraint or lie outside a prior's range"
        )
    dated = draws[0].tree.ages is not None
    trees = [draw.tree if dated else reroot(draw.tree, 0) for draw in draws]
    if any(len(tree.parents) != 2 * tree.taxa - 2 + dated for tree in trees):
        raise InputError(f"the samples of {name} include trees that are not fully resolved")
    return Sample(
        parents=np.array([tree.parents for tree in trees]),
        lengths=np.array([tree.lengths for tree in trees]),
        values=np.array([draw.values for draw in draws]),
        log_likelihood=scores[:, 0],
        log_prior=scores[:, 1],
        weights=np.full(len(draws), 1 / len(draws)),
        islands=np.repeat(np.arange(len(run.chains)), [len(chain) for chain in run.chains]),
        ages=np.array([tree.ages for tree in trees]) if dated else None,
    )


def _of_likelihoods(run: ProgramRun, sample: Sample) -> tuple[str, ...]:
    if run.log_likelihoods is None:
        return ()
    gap = np.median(abs(sample.log_likelihood - np.array(run.log_likelihoods)))
    if not gap > _ABSOLUTE + _RELATIVE * abs(np.median(sample.log_likelihood)):
        return ()
    return (
        f"Its log likelihoods are typically {gap:.2f} from ours for the same trees and values. "
        "It has analysed other data or another model, so its figures cannot be compared.",
    )
