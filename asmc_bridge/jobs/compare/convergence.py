"""Judges samples from MCMC as its users do, whichever program made them."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from asmc_bridge.estimators.mcmc.convergence import judge
from asmc_bridge.result import Result
from asmc_bridge.result.sample import Sample
from asmc_bridge.result.side_by_side import Convergence


def convergence(results: Sequence[Result]) -> Convergence:
    """The worst over the repeats. If each is a single chain, they are judged together."""
    repeats = [_chains(result.sample) for result in results]
    if all(len(chains) == 1 for chains in repeats):
        repeats = [[chain for (chain,) in repeats]]
    each = [judge(chains) for chains in repeats]

    def greatest(name: str) -> float | None:
        figures = (getattr(one, name) for one in each)
        return max((figure for figure in figures if figure is not None), default=None)

    return Convergence(
        asdsf=greatest("asdsf"),
        max_sdsf=greatest("max_sdsf"),
        min_ess=min(one.min_ess for one in each),
        max_psrf=greatest("max_psrf"),
    )


def _chains(sample: Sample) -> list[Sample]:
    chains = []
    for island in np.unique(sample.islands[sample.weights > 0]):
        rows = np.flatnonzero(sample.islands == island)
        arrays = {f.name: getattr(sample, f.name) for f in fields(sample)}
        own = {name: array[rows] for name, array in arrays.items() if array is not None}
        own["weights"] = np.full(len(rows), 1 / len(rows))
        own["islands"] = np.zeros(len(rows), np.int64)
        chains.append(Sample(**own))
    return chains
