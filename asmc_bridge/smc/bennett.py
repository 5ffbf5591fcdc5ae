"""log Z from annealing runs in both directions.

A forward run goes from an exact draw of the reference to the posterior, and its weight is unbiased
for Z. A reverse run does the same backwards from a posterior sample, and its weight's inverse is
unbiased for 1 / Z. So on average the first's log weight is below log Z and the second's above it
(Grosse et al. 2015). Bennett's (1976) estimate is the value that the two overlap evenly about. No
run can count for more than 1 in it, so it has none of the rare huge weights of either side alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asmc_bridge.compiled.record import Floats, Ints

_BISECTIONS = 80


@dataclass(frozen=True, eq=False)
class Pairs:
    """The log weights of as many forward as reverse runs. Some forward ones must be finite.

    Attributes:
        chains: The chain that each pair belongs to. Different chains are independent.
    """

    forward: Floats
    reverse: Floats
    chains: Ints

    @classmethod
    def join(cls, parts: Sequence["Pairs"]) -> "Pairs":
        columns = zip(*((own.forward, own.reverse, own.chains) for own in parts), strict=True)
        return cls(*map(np.concatenate, columns))

    @property
    def gap(self) -> float:
        """Between the typical log weights. It is about the variance of either.

        It is clearly negative only if the reverse runs did not start from the posterior.
        """
        return _middle(self.reverse) - _middle(self._possible)

    def bounds(self) -> tuple[float, float]:
        """In expectation, the first is below log Z and the second above it."""
        share = len(self._possible) / len(self.forward)
        return float(self._possible.mean()) + math.log(share), float(self.reverse.mean())

    def estimate(self) -> tuple[float, float | None]:
        """log Z, and its standard error if there is more than one chain."""
        both = np.concatenate([self._possible, self.reverse])
        low, high = float(both.min()) - 40, float(both.max()) + 40
        for _ in range(_BISECTIONS):
            log_evidence = (low + high) / 2
            above, below = self._log_terms(log_evidence)
            too_low = np.logaddexp.reduce(above) > np.logaddexp.reduce(below)
            low, high = (log_evidence, high) if too_low else (low, log_evidence)
        chains = np.unique(self.chains, return_inverse=True)[1]
        if not (count := int(chains.max())):
            return log_evidence, None
        terms = np.exp(self._log_terms(log_evidence))
        slope = max(float((terms * (1 - terms)).sum()), 1e-300)
        imbalances = np.bincount(chains, terms[0] - terms[1])
        between_chains = math.sqrt(imbalances @ imbalances * (count + 1) / count) / slope
        # Where the two sides hardly overlap, the spread of the few terms that count says too
        # little. The error of independent runs (Shirts et al. 2003) then grows, up to the gap.
        of_overlap = math.sqrt(max(1 / slope - 2 / len(chains), 0.0))
        half_gap = abs(self.gap) / 2
        return log_evidence, max(min(between_chains, max(half_gap, 1.0)), min(of_overlap, half_gap))

    @property
    def _possible(self) -> Floats:
        return self.forward[self.forward > -math.inf]

    def _log_terms(self, log_evidence: float) -> tuple[Floats, Floats]:
        """The log chance that each run came from the other direction."""
        return (
            -np.logaddexp(0.0, log_evidence - self.forward),
            -np.logaddexp(0.0, self.reverse - log_evidence),
        )


def _middle(values: Floats) -> float:
    """The mean of the middle half."""
    quarter = len(values) // 4
    return float(np.sort(values)[quarter : len(values) - quarter].mean())
