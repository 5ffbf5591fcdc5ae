"""Whether independent runs of MCMC have mixed, and agree."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from asmc_bridge.compiled.record import FloatTable
from asmc_bridge.estimators.common.warnings import more_effort
from asmc_bridge.model.particles import AGE, LIKELIHOOD, Particles
from asmc_bridge.settings import Settings
from asmc_bridge.smc.mixing import effective_size
from asmc_bridge.summary.splits import RAREST_SPLIT, split_frequencies

# As in MrBayes, a split is compared if it is this frequent in some run.
_RAREST_COMPARED = 0.1
_LEAST_ESS, _GREATEST_ASDSF = 200, 0.05


@dataclass(frozen=True)
class Convergence:
    """The spread of the splits is `None` for a single run.

    Attributes:
        min_ess: The least among the log likelihood, tree lengths, root age and parameters.
        asdsf: The average standard deviation of a split's frequency between runs.
        max_sdsf: The largest.
    """

    min_ess: float
    asdsf: float | None
    max_sdsf: float | None

    @classmethod
    def of(cls, runs: Sequence[Particles]) -> "Convergence":
        """The runs are of one length, and each is in the order of sampling."""
        quantities = np.transpose([_quantities(run) for run in runs], (2, 0, 1))
        sizes = [effective_size(chains) for chains in quantities if np.ptp(chains) > 0]
        min_ess = min(sizes, default=float(sum(map(len, runs))))
        if len(runs) < 2:
            return cls(min_ess, None, None)
        found = [_frequencies(run) for run in runs]
        splits = {split for own in found for split, p in own.items() if p >= _RAREST_COMPARED}
        spreads = [
            float(np.std([own.get(split, 0.0) for own in found], ddof=1))
            for split in sorted(splits)
        ] or [0.0]
        return cls(min_ess, float(np.mean(spreads)), max(spreads))

    def figures(self) -> dict[str, float]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    def warnings(self, settings: Settings) -> tuple[str, ...]:
        faults = []
        if self.min_ess < _LEAST_ESS:
            faults.append(f"the least ESS is {self.min_ess:.0f}, under {_LEAST_ESS}")
        if self.asdsf is not None and self.asdsf > _GREATEST_ASDSF:
            faults.append(f"the runs' split frequencies differ by {self.asdsf:.2f} on average")
        if not faults:
            return ()
        return (
            f"The chains have not converged: {', and '.join(faults)}. "
            f"Run again with {more_effort(settings)}.",
        )


def _quantities(run: Particles) -> FloatTable:
    root_ages = run.dates[:, AGE : AGE + 1, -1]
    lengths = np.sort(run.lengths, axis=2).sum(axis=2)  # in one order, so a fixed sum is constant
    return np.column_stack([run.log_densities[:, LIKELIHOOD], lengths, root_ages, run.values])


def _frequencies(run: Particles) -> dict[int, float]:
    sample = run.sample(np.full(len(run), 1 / len(run)), np.zeros(len(run), np.int64))
    splits, frequencies, _ = split_frequencies(sample, RAREST_SPLIT)
    return dict(zip(splits, frequencies.tolist(), strict=True))
