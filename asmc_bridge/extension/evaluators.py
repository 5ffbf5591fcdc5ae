"""The contract between the host and a likelihood evaluator.

The host cuts the data into blocks of patterns that share a substitution process, and decides
which partial likelihoods need computing. An evaluator does the arithmetic for one block.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.arguments import explained
from asmc_bridge.compiled.record import Floats, FloatTable, Record
from asmc_bridge.trees.tree import Tree


@dataclass(frozen=True, eq=False)
class Patterns:
    """Distinct site patterns.

    Their log likelihood is `Σ weights · log P(pattern) - conditioned · log(1 - Σ P(excluded))`.

    Attributes:
        masks: Taxa by patterns; bit `i` is set if the taxon may have state `i`.
        weights: How many sites have each pattern.
        excluded: Taxa by patterns that could not have been sampled; often none.
        conditioned: The number of sites that are conditioned on not being excluded.
        model: The name of the substitution model.
        categories: The number of rate categories, besides any invariable sites.
        invariable: Whether the model has invariable sites.
    """

    masks: NDArray[np.uint32]
    weights: Floats
    excluded: NDArray[np.uint32]
    conditioned: float
    states: int
    model: str
    categories: int
    invariable: bool

    @property
    def taxa(self) -> int:
        return len(self.masks)


class Process(Record):
    """The substitution process at the current parameter values. The host keeps it up to date.

    A site is invariable with probability `invariable`. Otherwise it has one of the
    `rates`, and along a branch of length `t` its transition matrix is
    `eigenvectors @ diag(exp(eigenvalues * rate * t)) @ inverse`.

    Attributes:
        exchangeabilities: The upper triangle by rows, on any scale.
        equal_input: Whether the exchangeabilities are all equal, as in JC69, F81 and Mk.
        weights: The probability of each of the `rates`; empty if they are equally likely.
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
    """

    workspace: Record
    update: Callable[..., None]
    combine: Callable[..., None]
    across: Callable[..., float]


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
    """

    hook: ClassVar[str] = "asmc_evaluators"

    name: str
    open: Callable[[Patterns, Process, int, str], Kernel]
    precisions: tuple[Literal["single", "double"], ...] = ("double",)
    refuses: Callable[[Patterns], str | None] = _supports_all
    description: str = ""
    weighs_rates: bool = False


@explained
@dataclass(frozen=True)
class TreeEvaluator:
    """A likelihood that is a plain Python function of a whole tree.

    Attributes:
        log_likelihood: `log_likelihood(patterns, process, tree)`; the tree has one branch set.
        refuses: Says why it cannot evaluate a block, or returns `None` if it can.
        weighs_rates: As for an `Evaluator`.
    """

    hook: ClassVar[str] = "asmc_evaluators"
    precisions: ClassVar[tuple[str, ...]] = ("double",)

    name: str
    log_likelihood: Callable[[Patterns, Process, Tree], float]
    refuses: Callable[[Patterns], str | None] = _supports_all
    description: str = ""
    weighs_rates: bool = False
