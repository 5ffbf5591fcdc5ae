"""What a run returns."""

from dataclasses import dataclass, field

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.result.ages import PriorAge
from asmc_bridge.result.plugins import PluginRecord
from asmc_bridge.result.sample import Sample
from asmc_bridge.settings import Settings


@dataclass(frozen=True)
class TraceRow:
    """One iteration of one annealing run.

    Attributes:
        stage: Which part of the method the run was, such as `first run`, `trial` or `island`.
        run: Its number within the stage.
        relative_ess: After weighting and before any resampling.
        log_evidence: The running estimate of the log normalising constant at `phi`.
    """

    stage: str
    run: int
    iteration: int
    phi: float
    relative_ess: float
    resampled: bool
    log_evidence: float


@dataclass(frozen=True)
class MoveBand:
    """How one move fared while φ was in one band.

    Attributes:
        fitted: Whether the path started at a fitted reference, and not at the prior.
        phi: The top of the band.
        work: Counted operations, weighted to be about nanoseconds on one core.
    """

    fitted: bool
    phi: float
    proposed: int
    accepted: int
    work: int


@dataclass(frozen=True)
class MoveRecord:
    """How one move fared over the whole run. A figure that was not measured is `None`.

    Attributes:
        declined: The calls in which it returned `REJECT` or edited nothing.
        acceptance: The share of its other calls that were accepted.
        new_topologies: The accepted proposals that changed the topology.
        squared_jump: The sum of the squared changes in log lengths, ages, rates and values.
        seconds: Spent on it, in all threads. The seed does not decide this.
    """

    name: str
    weight: float
    proposed: int
    accepted: int
    bands: tuple[MoveBand, ...] = ()
    declined: int | None = None
    acceptance: float | None = None
    new_topologies: int | None = None
    squared_jump: float | None = None
    seconds: float | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Bounds:
    """What each direction of annealing says of log Z by itself.

    Attributes:
        lower: The mean log weight of the forward runs, which in expectation is below log Z.
        upper: That of the reverse runs, which is above it if they start from the posterior.
        forward_estimate: The log of the forward runs' mean weight, which is unbiased for Z.
        forward_error: Its standard error; `None` if too few runs hold the weight to tell.
    """

    lower: float
    upper: float
    forward_estimate: float
    forward_error: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A posterior sample and a marginal likelihood.

    Attributes:
        settings: As asked for, with the seed filled in: running them again repeats the result.
        log_marginal_likelihood: `None` from `mcmc`, which gives none.
        standard_error: Of `log_marginal_likelihood`; `None` when there was only one island.
        island_log_evidence: Each island's own estimate of log Z.
        precision: `single` or `double`: what the likelihood was computed in.
        warnings: Reasons to doubt the result, each with what to do next.
        diagnostics: The method's own figures, such as `iterations`; see docs/choosing.md.
        bounds: If the estimate is from annealing in both directions, what each says alone.
        versions: Of Python, the libraries and the plugins that made the result.
        prior_ages: For a dated tree, what the prior says of the root and each calibrated node.
    """

    analysis: Analysis
    settings: Settings
    method: str
    log_marginal_likelihood: float | None
    standard_error: float | None
    island_log_evidence: tuple[float, ...]
    sample: Sample
    proposals: int
    seconds: float
    precision: str
    warnings: tuple[str, ...]
    trace: tuple[TraceRow, ...]
    moves: tuple[MoveRecord, ...]
    diagnostics: dict[str, float] = field(default_factory=dict)
    versions: dict[str, str]
    plugins: tuple[PluginRecord, ...] = ()
    bounds: Bounds | None = None
    prior_ages: tuple[PriorAge, ...] = ()
