"""What an estimator concludes."""

from dataclasses import KW_ONLY, dataclass

from asmc_bridge.compiled.record import Floats, Ints
from asmc_bridge.model.particles import Particles
from asmc_bridge.result import Bounds, TraceRow
from asmc_bridge.result.ages import PriorAge


@dataclass(frozen=True, eq=False)
class Estimate:
    """The fields are as in `Sample` and `Result`.

    Attributes:
        merges: Proposals that were no moves, and so are in no tally.
    """

    particles: Particles
    weights: Floats
    _: KW_ONLY
    islands: Ints
    log_evidence: float | None
    standard_error: float | None
    island_log_evidence: tuple[float, ...]
    warnings: tuple[str, ...]
    diagnostics: dict[str, float]
    trace: tuple[TraceRow, ...]
    bounds: Bounds | None = None
    merges: int = 0
    prior_ages: tuple[PriorAge, ...] = ()
