"""What plugins hand over to define substitution models and priors.

The functions marked "compiled" are written in the part of Python that numba understands. The
host compiles and caches them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from asmc_bridge.analysis.description import DataType, Parameter
from asmc_bridge.arguments import explained
from asmc_bridge.compiled.record import Floats, FloatTable, Record


@explained
@dataclass(frozen=True)
class SubstitutionModel:
    """A reversible model. The host scales its rate matrix to one substitution per unit length.

    Attributes:
        parameters: One for each role, with its default name and prior.
        fill: Compiled; `fill(values, exchangeabilities, frequencies)`. `values` holds those of
            `parameters`, end to end. It overwrites the exchangeabilities (the upper triangle,
            by rows) and the frequencies, which both arrive equal. `None` leaves them so.
        constants: Numbers that follow the parameters' in `values`, so that models can share
            one `fill`.
    """

    hook: ClassVar[str] = "asmc_substitution_models"

    name: str
    datatype: DataType
    parameters: tuple[Parameter, ...] = ()
    fill: Callable[[Floats, Floats, Floats], None] | None = None
    description: str = ""
    constants: tuple[float, ...] = ()


@explained
@dataclass(frozen=True)
class Support:
    """Where a parameter lives.

    Each value of an `interval` lies strictly between `low` and `high`. The values of a `simplex`
    are positive and sum to 1. A `discrete` value is a whole number from 0 to `high - 1`.
    """

    kind: Literal["interval", "simplex", "discrete"]
    low: float = 0.0
    high: float = math.inf


@explained
@dataclass(frozen=True)
class Prior:
    """A family of proper priors on a parameter.

    Attributes:
        support: `support(arguments, size)`. It raises `ValueError` if the arguments are wrong.
        draw: `draw(generator, arguments, shape)` gives exact draws, particles by values.
        log_density: Compiled; `log_density(values, arguments)`, normalised. It is called only
            inside the support. On a simplex it is the density of all values but the last.
    """

    hook: ClassVar[str] = "asmc_priors"

    name: str
    support: Callable[[Floats, int], Support]
    draw: Callable[[np.random.Generator, Floats, tuple[int, int]], FloatTable]
    log_density: Callable[[Floats, Floats], float]
    description: str = ""


class Branches(Record):
    """One set of branch lengths, with the sums that let most priors cost O(1).

    Attributes:
        lengths: Every branch's length, twice. The first `taxa` are the terminal branches.
        terminal: The sum of the terminal branches' lengths; `log_terminal`, of their logs.
        internal: Likewise, with `log_internal`, for the other `taxa - 3` branches.
    """

    taxa: int
    lengths: Floats
    terminal: float = 0.0
    internal: float = 0.0
    log_terminal: float = 0.0
    log_internal: float = 0.0


@explained
@dataclass(frozen=True)
class BranchPrior:
    """A family of proper priors on the branch lengths of an unrooted tree, given its topology.

    Attributes:
        check: `check(arguments)` raises `ValueError` if the arguments are wrong.
        draw: `draw(generator, arguments, count, taxa)` gives exact draws, `count` by branches,
            with the terminal branches first.
        log_density: Compiled; `log_density(branches, arguments)`, normalised.
    """

    hook: ClassVar[str] = "asmc_branch_priors"

    name: str
    check: Callable[[Floats], None]
    draw: Callable[[np.random.Generator, Floats, int, int], FloatTable]
    log_density: Callable[[Branches, Floats], float]
    description: str = ""
