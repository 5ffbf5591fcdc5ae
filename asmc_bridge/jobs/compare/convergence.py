"""Judges samples from MCMC as its users do, whichever program made them.

## Convergence

`mcmc`, MrBayes and other programs get the figures that MrBayes's users know. They compare the
independent chains within a repeat, and the worst repeat is shown. Runs read by `--mrbayes-output`
are compared with each other.

- **ASDSF**: the average standard deviation of split frequencies between chains, over splits that
  reach 0.1 in some chain. The largest is shown too. There is a warning if it is above 0.05.
- **ESS**: the effective sample size of the chains together: the least among the log likelihood,
  tree length, root age and parameters. There is a warning if it is under 200.
- **PSRF**: Gelman and Rubin's potential scale reduction factor, which nears 1 as the chains agree:
  the largest among the same. There is a warning if it is above 1.1.

The ASDSF is that of `sumt`. The ESS and PSRF can differ from `sump`'s, which has its own
estimators.

Chains can agree and all be wrong. So any method is also said to have **not converged** if its error
of log Z is above 0.5, or if a split's probability is on average more than 0.15 from the long run's.
Three of the long run's standard errors are added to each limit.
"""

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
