"""Independent SMC runs, and what their spread says about the error of their average."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.model.particles import Particles
from asmc_bridge.result import TraceRow
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.smc.resampling import resample
from asmc_bridge.smc.weights import normalise
from asmc_bridge.summary.estimates import too_uneven


@dataclass(frozen=True, eq=False)
class Island:
    """The end of one annealing run."""

    log_evidence: float
    particles: Particles
    weights: Floats
    trace: tuple[TraceRow, ...]

    def thinned(self, count: int, random: Stream) -> "Island":
        """At most `count` particles that stand for these without bias."""
        if len(self.weights) <= count:
            return self
        chosen = resample(self.weights, count, "systematic", random)
        return replace(
            self, particles=self.particles.take(chosen), weights=np.full(count, 1 / count)
        )


class Islands:
    """Islands pooled. Z is averaged, not log Z, and each island counts in proportion to its Z.

    Args:
        evenly: Each island's particles are a posterior sample whatever its Z, so all count alike.
    """

    def __init__(self, islands: Sequence[Island], evenly: bool = False) -> None:
        self.islands, self._evenly = islands, evenly
        self.log_evidences = np.array([island.log_evidence for island in islands])
        self.shares, log_total = normalise(self.log_evidences)
        self.log_evidence = log_total - math.log(len(islands))
        self.effective = 1 / float(self.shares @ self.shares)

    def __len__(self) -> int:
        return len(self.islands)

    @property
    def relative_variance(self) -> float:
        """Of one island's Z."""
        return float(np.var(len(self) * self.shares, ddof=1))

    @property
    def uneven(self) -> bool:
        """Whether a few islands hold so much of the weight that their spread cannot be trusted."""
        return too_uneven(self.shares)

    @property
    def standard_error(self) -> float | None:
        """Of log Z, by the delta method.

        That can never exceed 1, however wrong the estimate. So when the weights are uneven and
        the islands' log Z are spread more widely, the error given is that spread.
        """
        if len(self) < 2:
            return None
        error = math.sqrt(self.relative_variance / len(self))
        if self.uneven:
            alive = self.log_evidences[self.log_evidences > -math.inf]
            return max(error, float(np.std(alive)))
        return error

    def particles(self) -> tuple[Particles, Floats]:
        """All of them, and their weights."""
        shares = self.shares
        if self._evenly:
            shares = normalise(np.where(self.log_evidences > -math.inf, 0.0, -math.inf))[0]
        weights = [share * i.weights for share, i in zip(shares, self.islands, strict=True)]
        return Particles.join([island.particles for island in self.islands]), np.concatenate(
            weights
        )

    def estimate(
        self, standard_error: float | None, warnings: tuple[str, ...], figures: dict[str, float]
    ) -> Estimate:
        sizes = [len(island.weights) for island in self.islands]
        return Estimate(
            *self.particles(),
            islands=np.repeat(np.arange(len(self)), sizes),
            log_evidence=self.log_evidence,
            standard_error=standard_error,
            island_log_evidence=tuple(self.log_evidences.tolist()),
            warnings=warnings,
            diagnostics=figures,
            trace=tuple(row for island in self.islands for row in island.trace),
        )
