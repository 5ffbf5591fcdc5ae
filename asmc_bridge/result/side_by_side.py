"""What `compare`, `select` and `try-move` return: several results, and how they differ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.result import Result
from asmc_bridge.trees.tree import Tree

Verdict = Literal["helps", "hurts", "unclear"]


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """One repeat of one method.

    Attributes:
        consensus_log_likelihood: At mean lengths and typical parameter values.
        best_log_likelihood: Of the sampled tree with the highest posterior density.
        distances: From the consensus to the true tree, by metric. Empty without a true tree.
    """

    result: Result
    consensus_log_likelihood: float
    best_log_likelihood: float
    distances: Mapping[str, float]


@dataclass(frozen=True)
class Spread:
    """One figure over the repeats. One repeat has no standard deviation."""

    mean: float
    sd: float | None


@dataclass(frozen=True)
class SplitDifference:
    """How far apart two sets of split probabilities are.

    Attributes:
        mean: Over the splits that have a probability of at least 0.1 in either set.
    """

    largest: float
    mean: float


@dataclass(frozen=True)
class Interval:
    """An estimate and its 95% interval. One repeat gives no interval."""

    value: float
    low: float | None
    high: float | None


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """The mean cost of some repeats, and their root mean square differences from a long run.

    Attributes:
        log_z_error: `None` if the method gives no log Z.
        split_error: The sum over all the splits is divided by a tree's number of inner branches.
    """

    seconds: float
    proposals: float
    log_z_error: Interval | None
    split_error: Interval


@dataclass(frozen=True, kw_only=True)
class Convergence:
    """Of independent chains of MCMC. One chain gives only the ESS.

    Attributes:
        asdsf: The average standard deviation of a split's frequency between the chains.
        max_sdsf: The largest.
        min_ess: The least among the log likelihood, tree lengths, root age and parameters.
        max_psrf: The largest potential scale reduction factor among those.
    """

    asdsf: float | None
    max_sdsf: float | None
    min_ess: float
    max_psrf: float | None


@dataclass(frozen=True, eq=False, kw_only=True)
class ComparedMethod:
    """The repeats of one method.

    Attributes:
        note: What an outside program was made to do, as a sentence. Empty for our own methods.
        log_marginal_likelihood: `None` if the method gives none.
        splits: The probability of each inner split, averaged over the repeats.
        between_repeats: Averaged over the pairs of repeats; `None` with one repeat.
        convergence: For `mcmc` and outside programs.
        curve: From the shortest runs to the full ones. Empty without a long run.
    """

    name: str
    note: str
    runs: tuple[ComparedRun, ...]
    log_marginal_likelihood: Spread | None
    splits: Mapping[int, float]
    between_repeats: SplitDifference | None
    convergence: Convergence | None = None
    curve: tuple[Accuracy, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Several methods on one analysis.

    Attributes:
        methods: By name, in the order asked for.
        budget: The proposals that each run was given, unless it was given `seconds`.
        seed: Every run's seed is derived from it.
        between_methods: For each pair of names, in the order of `methods`.
        warnings: About the input, the comparison and each method, which they name.
        long_run: That from which errors are measured, if they are.
    """

    analysis: Analysis
    methods: Mapping[str, ComparedMethod]
    budget: int | None
    seconds: float | None
    seed: int
    true_tree: Tree | None
    between_methods: Mapping[tuple[str, str], SplitDifference]
    warnings: tuple[str, ...]
    long_run: Result | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class RankedModel:
    """One model against the best.

    Attributes:
        log_bayes_factor: Its log Z minus the best model's, so 0 or less.
        standard_error: Of `log_bayes_factor`: 0 for the best model, `None` if a run gave none.
        probability: Given the data, if all the models were equally probable before.
        probability_interval: The 95% range that the Monte Carlo errors leave for it.
        tied_with: The models from which the errors are too large to tell it apart.
    """

    name: str
    result: Result
    log_bayes_factor: float
    standard_error: float | None
    probability: float
    probability_interval: tuple[float, float] | None
    tied_with: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelSelection:
    """Several models of the same data.

    Attributes:
        models: From the highest marginal likelihood down.
        verdict: The answer, in a sentence or two.
        seed: Every run's seed is derived from it.
        warnings: About the input, the ranking and each model, which they name.
    """

    models: tuple[RankedModel, ...]
    verdict: str
    seed: int
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class TriedWeight:
    """The repeats at one weight of a move.

    Attributes:
        time_share: The move's, of the time that all the moves took.
        gain: How many times sooner they are as accurate as those at weight 0, which have none.
    """

    weight: float
    runs: tuple[Result, ...]
    time_share: float | None
    accuracy: Accuracy
    gain: Interval | None


@dataclass(frozen=True, eq=False, kw_only=True)
class MoveTrial:
    """One analysis with and without a move.

    Attributes:
        seconds: What each run was given.
        best_weight: 0 if the move hurts.
        weights: Rising from 0.
        long_run: That from which errors are measured.
    """

    analysis: Analysis
    move: str
    seconds: float
    seed: int
    verdict: Verdict
    best_weight: float
    weights: tuple[TriedWeight, ...]
    long_run: Result
    warnings: tuple[str, ...]


SideBySide = Comparison | ModelSelection | MoveTrial
