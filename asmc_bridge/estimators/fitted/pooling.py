"""What the rounds so far say together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.fitted.round import Round
from asmc_bridge.estimators.fitted.states import States
from asmc_bridge.result import Bounds
from asmc_bridge.settings import sizes
from asmc_bridge.smc.bennett import Pairs
from asmc_bridge.smc.weights import normalise
from asmc_bridge.summary.splits import split_frequencies


def rounds_that_count(rounds: Sequence[Round]) -> list[Round]:
    """The latest, as far back as they agree on log Z. They stop agreeing if a peak is found late.

    The first, in which chains leave poor peaks, and any others that ended early are left out too.
    """
    ends, first = np.cumsum([one.tours for one in rounds]), len(rounds) - 1
    while first > 1 and ends[first - 1] > sizes.EARLY * ends[-1]:
        if conflict(rounds[first - 1 : first], rounds[first:]):
            break
        first -= 1
    return list(rounds[first:])


def conflict(earlier: Sequence[Round], later: Sequence[Round]) -> bool:
    (was, its_error), (now, error) = _pairs(earlier).estimate(), _pairs(later).estimate()
    return abs(now - was) > sizes.CONFLICT * math.hypot(error or 0.0, its_error or 0.0) + 1e-3


def _pairs(rounds: Sequence[Round]) -> Pairs:
    return Pairs.join([one.pairs for one in rounds])


@dataclass(frozen=True, eq=False)
class Pooled:
    """The estimates from some rounds. Each had its own reference, but all have the same Z.

    Attributes:
        split_error: The largest standard error of a split's probability.
    """

    tours: float
    pairs: Pairs
    log_evidence: float
    error: float
    states: States
    split_error: float

    @classmethod
    def of(cls, rounds: Sequence[Round], states: States) -> "Pooled":
        pairs = _pairs(rounds)
        log_evidence, error = pairs.estimate()
        sample = states.particles.sample(states.weights, states.chains)
        split_errors = split_frequencies(sample, minimum=0.02)[2]
        return cls(
            sum(one.tours for one in rounds),
            pairs,
            log_evidence,
            math.inf if error is None else error,
            states,
            0.0 if split_errors is None else float(split_errors.max(initial=0.0)),
        )

    def by_chain(self) -> Floats:
        """Each chain's own estimate of log Z, from its forward runs."""
        forward, chains = self.pairs.forward, self.pairs.chains
        own = (forward[chains == chain] for chain in np.unique(chains))
        return np.array([normalise(logs)[1] - math.log(len(logs)) for logs in own])

    def bounds(self) -> Bounds:
        weights, log_total = normalise(self.pairs.forward)
        relative_variance = float(np.var(len(weights) * weights, ddof=min(len(weights) - 1, 1)))
        # With a few weights, that variance falls far short, and the estimate is low.
        enough = 1 / (weights @ weights) >= sizes.FEWEST_EFFECTIVE
        error = math.sqrt(relative_variance / len(weights)) if enough else None
        return Bounds(*self.pairs.bounds(), log_total - math.log(len(weights)), error)
