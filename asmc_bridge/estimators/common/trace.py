"""The record of one run's iterations."""

import math
from dataclasses import dataclass, field
from typing import Any

from asmc_bridge.result import TraceRow
from asmc_bridge.smc.annealing import Step

_MOST_ROWS = 1000


@dataclass
class Trace:
    """A long run is thinned evenly, so that memory does not grow.

    Attributes:
        divergence: The sum of the falls in the log of the ESS: about the variance of log Z,
            times the number of particles, if the moves mixed perfectly.
        relative_ess: After the last iteration.
    """

    stage: str
    run: int
    rows: list[TraceRow] = field(default_factory=list)
    stride: int = 1
    divergence: float = 0.0
    relative_ess: float = 1.0

    def add(self, step: Step[Any]) -> None:
        self.divergence += math.log(self.relative_ess / step.relative_ess)
        self.relative_ess = 1.0 if step.resampled else step.relative_ess
        if step.iteration % self.stride == 0 or step.phi == 1.0:
            self.rows.append(
                TraceRow(
                    self.stage,
                    self.run,
                    step.iteration,
                    step.phi,
                    step.relative_ess,
                    step.resampled,
                    step.log_evidence,
                )
            )
        if len(self.rows) > _MOST_ROWS and step.phi < 1.0:
            self.stride *= 2
            self.rows = [row for row in self.rows if row.iteration % self.stride == 0]
