"""Whether independent chains of MCMC have mixed, and agree, whichever program made them."""

from collections.abc import Iterator, Sequence

import numpy as np

from asmc_bridge.compiled.record import FloatTable
from asmc_bridge.result.sample import Sample
from asmc_bridge.result.side_by_side import Convergence
from asmc_bridge.smc.mixing import effective_size
from asmc_bridge.summary.chains import GREATEST_ASDSF, LEAST_ESS, SplitAgreement, scale_reduction
from asmc_bridge.summary.splits import split_frequencies

_GREATEST_PSRF = 1.1
# A quantity that varies by less than this share of itself is a fixed one, rounded.
_ROUNDING = 1e-6


def judge(chains: Sequence[Sample]) -> Convergence:
    """Each is in the order of sampling. For the ESS and the PSRF, all are cut to the shortest."""
    length = min(map(len, chains))
    tables = np.transpose([_quantities(chain)[-length:] for chain in chains], (2, 0, 1))
    varying = [table for table in tables if np.ptp(table) > _ROUNDING * np.abs(table).max()]
    min_ess = min(map(effective_size, varying), default=float(length * len(chains)))
    if len(chains) < 2:
        return Convergence(asdsf=None, max_sdsf=None, min_ess=min_ess, max_psrf=None)
    agreement = _agreement(chains)
    reductions = filter(None, (scale_reduction(list(table)) for table in varying))
    return Convergence(
        asdsf=agreement.asdsf,
        max_sdsf=agreement.max_sdsf,
        min_ess=min_ess,
        max_psrf=max(reductions, default=None),
    )


def unconverged(found: Convergence) -> Iterator[str]:
    """The signs that the chains have not converged."""
    if (found.asdsf or 0.0) > GREATEST_ASDSF:
        yield f"the ASDSF is {found.asdsf:.3f}, above {GREATEST_ASDSF}"
    if found.min_ess < LEAST_ESS:
        yield f"the least ESS is {found.min_ess:.0f}, under {LEAST_ESS}"
    if (found.max_psrf or 0.0) > _GREATEST_PSRF:
        yield f"the largest PSRF is {found.max_psrf:.2f}, above {_GREATEST_PSRF}"


def _quantities(chain: Sample) -> FloatTable:
    root_ages = [] if chain.ages is None else [chain.ages[:, -1]]
    tree_lengths = chain.lengths.sum(axis=2)
    return np.column_stack([chain.log_likelihood, tree_lengths, *root_ages, chain.values])


def _agreement(chains: Sequence[Sample]) -> SplitAgreement:
    found = [dict(zip(*split_frequencies(chain)[:2], strict=True)) for chain in chains]
    splits = sorted(set().union(*found))
    frequencies = np.array([[own.get(split, 0.0) for split in splits] for own in found]).T
    return SplitAgreement.among(splits, frequencies)
