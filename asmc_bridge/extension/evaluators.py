"""The contract between the host and a likelihood evaluator.

The host cuts the data into blocks of patterns that share a substitution process, and decides
which partial likelihoods need computing. An evaluator does the arithmetic for one block.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from asmc_bridge.analysis.words import Masks
from asmc_bridge.arguments import explained
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, Record
from asmc_bridge.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class Patterns:
    """Distinct site patterns.

    Their log likelihood is `Σ weights · log P(pattern) - conditioned · log(1 - Σ P(excluded))`.

    Attributes:
        masks: Taxa by patterns; bit `i` is set if the taxon may have state `i`. They are
            `uint32`, or `int64` for more than 32 states.
        weights: How many sites have each pattern.
        excluded: Taxa by patterns that could not have been sampled; often none.
        conditioned: The number of sites that are conditioned on not being excluded.
        model: The name of the substitution model.
        categories: The number of rate categories, besides any invariable sites.
        invariable: Whether the model has invariable sites.
        ordered: Whether states change to their neighbours alone.
        matrices: How many distinct ones `Process.matrices` has, under an expansion; otherwise 0.
        sequence: If rates are chained, the pattern at each step of the chain, or -1 for a step
            with no data. The likelihood is then the chain's, and `weights` play no part.
    """

    masks: Masks
    weights: Floats
    excluded: Masks
    conditioned: float
    states: int
    model: str
    categories: int
    invariable: bool
    ordered: bool = False
    matrices: int = 0
    sequence: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    @property
    def taxa(self) -> int:
        return len(self.masks)


class RateMatrix(Record):
    """A reversible matrix with a mean rate of 1. The fields are as in `Process`."""

    exchangeabilities: Floats
    frequencies: Floats
    eigenvalues: Floats
    eigenvectors: FloatTable
    inverse: FloatTable


class Process(Record):
    """The substitution process at the current parameter values. The host keeps it up to date.

    A site is invariable with probability `invariable`. Otherwise it has one of the
    `rates`, and along a branch of length `t` its transition matrix is
    `eigenvectors @ diag(exp(eigenvalues * rate * t)) @ inverse`.

    Attributes:
        exchangeabilities: The upper triangle by rows, on any scale.
        equal_input: Whether the exchangeabilities are all equal, as in JC69, F81 and Mk.
        weights: The probability of each of the `rates`; empty if they are equally likely.
        matrices: Under an expansion, the matrix that goes with each of the `rates`. The process's
            own `frequencies` are then their mean, and the rest of its own matrix is not filled.
        transitions: If rates are chained, the chance of going from each of them to each other.
    """

    exchangeabilities: Floats
    frequencies: Floats
    eigenvalues: Floats
    eigenvectors: FloatTable
    inverse: FloatTable
    rates: Floats
    invariable: float = 0.0
    equal_input: bool = False
    weights: Floats = np.zeros(0)
    matrices: list[RateMatrix] = []  # noqa: RUF012 (never changed in place)
    transitions: FloatTable = np.zeros((0, 0))


def matrices_of(process: Process) -> list[RateMatrix]:
    """The matrix of each category, under any model. They are kept up to date with the process."""
    own = RateMatrix(**{name: getattr(process, name) for name in RateMatrix.__annotations__})
    return process.matrices or [own] * len(process.rates)


@explained
@dataclass(frozen=True)
class Kernel:
    """One thread's buffers of partial likelihoods for one block, and three compiled functions.

    Buffers `0 … taxa - 1` are the tips, and are never written.

    Attributes:
        workspace: A record of the evaluator's own, passed first to each function.
        update: `update(workspace)`: the process has changed.
        combine: `combine(workspace, into, a, length_a, b, length_b)` fills buffer `into` for
            the node whose children are buffers `a` and `b`, at the ends of these branches.
        across: `across(workspace, a, b, length)` is the log likelihood of the tree in which a
            branch joins buffers `a` and `b`.
        needs_eigensystem: If not, the host does not work out eigenvalues and eigenvectors.
    """

    workspace: Record
    update: Callable[..., None]
    combine: Callable[..., None]
    across: Callable[..., float]
    needs_eigensystem: bool = True


def _supports_all(patterns: Patterns) -> str | None:
    return None


@explained
@dataclass(frozen=True)
class Evaluator:
    """A likelihood that is updated incrementally, inside the compiled loop.

    Attributes:
        open: `open(patterns, process, buffers, precision)` makes a kernel with that many
            buffers, the tips included.
        precisions: What it can compute in.
        refuses: Says why it cannot evaluate a block, or returns `None` if it can.
        weighs_rates: It heeds `Process.weights`. If not, it is given no model that has any.
        mixes_matrices: The same for `Process.matrices`, with their weights.
        chains_rates: The same for `Process.transitions`, with `Patterns.sequence`.
    """

    hook: ClassVar[str] = "asmc_evaluators"

    name: str
    open: Callable[[Patterns, Process, int, str], Kernel]
    precisions: tuple[Literal["single", "double"], ...] = ("double",)
    refuses: Callable[[Patterns], str | None] = _supports_all
    description: str = ""
    weighs_rates: bool = False
    mixes_matrices: bool = False
    chains_rates: bool = False


@explained
@dataclass(frozen=True)
class TreeEvaluator:
    """A likelihood that is a plain Python function of a whole tree.

    Attributes:
        log_likelihood: `log_likelihood(patterns, process, tree)`; the tree has one branch set.
        refuses: Says why it cannot evaluate a block, or returns `None` if it can.
        weighs_rates: As for an `Evaluator`, as are `mixes_matrices` and `chains_rates`.
    """

    hook: ClassVar[str] = "asmc_evaluators"
    precisions: ClassVar[tuple[str, ...]] = ("double",)

    name: str
    log_likelihood: Callable[[Patterns, Process, Tree], float]
    refuses: Callable[[Patterns], str | None] = _supports_all
    description: str = ""
    weighs_rates: bool = False
    mixes_matrices: bool = False
    chains_rates: bool = False
