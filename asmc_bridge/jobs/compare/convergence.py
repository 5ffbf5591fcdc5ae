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

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np

from asmc_bridge.compiled.record import FloatTable
from asmc_bridge.result import Result
from asmc_bridge.result.sample import Sample
from asmc_bridge.result.side_by_side import Convergence
from asmc_bridge.smc.mixing import effective_size
from asmc_bridge.summary.splits import split_frequencies

# As in MrBayes, a split is compared if it is this frequent in some chain.
_RAREST_COMPARED = 0.1
_LEAST_ESS, _GREATEST_ASDSF, _GREATEST_PSRF = 200, 0.05, 1.1
# A quantity that varies by less than this share of itself is a fixed one, rounded.
_ROUNDING = 1e-6


def convergence(results: Sequence[Result]) -> Convergence:
    """The worst over the repeats. If each is a single chain, they are judged together."""
    repeats = [_chains(result.sample) for result in results]
    if all(len(chains) == 1 for chains in repeats):
        repeats = [[chain for (chain,) in repeats]]
    each = [_judge(chains) for chains in repeats]

    def greatest(name: str) -> float | None:
        figures = (getattr(one, name) for one in each)
        return max((figure for figure in figures if figure is not None), default=None)

    return Convergence(
        asdsf=greatest("asdsf"),
        max_sdsf=greatest("max_sdsf"),
        min_ess=min(one.min_ess for one in each),
        max_psrf=greatest("max_psrf"),
    )


def unconverged(found: Convergence) -> Iterator[str]:
    if (found.asdsf or 0.0) > _GREATEST_ASDSF:
        yield f"its ASDSF is {found.asdsf:.3f}, above {_GREATEST_ASDSF}"
    if found.min_ess < _LEAST_ESS:
        yield f"its least ESS is {found.min_ess:.0f}, under {_LEAST_ESS}"
    if (found.max_psrf or 0.0) > _GREATEST_PSRF:
        yield f"its largest PSRF is {found.max_psrf:.2f}, above {_GREATEST_PSRF}"


def scale_reduction(chains: FloatTable) -> float:
    """The PSRF of Gelman & Rubin (1992), with a row for each chain."""
    count, length = chains.shape
    within, between = chains.var(axis=1, ddof=1).mean(), chains.mean(axis=1).var(ddof=1)
    ratio = between / within if within else math.inf
    return math.sqrt((length - 1) / length + (count + 1) / count * ratio)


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


def _judge(chains: Sequence[Sample]) -> Convergence:
    """Chains of unequal lengths are cut to the shortest for the ESS and the PSRF."""
    length = min(map(len, chains))
    tables = np.transpose([_quantities(chain)[-length:] for chain in chains], (2, 0, 1))
    varying = [table for table in tables if np.ptp(table) > _ROUNDING * np.abs(table).max()]
    min_ess = min(map(effective_size, varying), default=float(len(chains)))
    if len(chains) < 2 or length < 2:
        return Convergence(asdsf=None, max_sdsf=None, min_ess=min_ess, max_psrf=None)
    found = [dict(zip(*split_frequencies(chain)[:2], strict=True)) for chain in chains]
    splits = {split for own in found for split, p in own.items() if p >= _RAREST_COMPARED - 1e-9}
    spreads = [
        float(np.std([own.get(split, 0.0) for own in found], ddof=1)) for split in sorted(splits)
    ] or [0.0]
    return Convergence(
        asdsf=float(np.mean(spreads)),
        max_sdsf=max(spreads),
        min_ess=min_ess,
        max_psrf=max(map(scale_reduction, varying), default=None),
    )


def _quantities(chain: Sample) -> FloatTable:
    root_ages = [] if chain.ages is None else [chain.ages[:, -1]]
    tree_lengths = chain.lengths.sum(axis=2)
    return np.column_stack([chain.log_likelihood, tree_lengths, *root_ages, chain.values])
