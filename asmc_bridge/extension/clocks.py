"""What plugins hand over to define clock models. "Compiled" is as in `asmc_bridge.models`.

In each function, `values` holds those of the `parameters`, end to end; in a function that is not
compiled, it has a row for each draw.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from asmc_bridge.analysis.description import Parameter
from asmc_bridge.arguments import explained
from asmc_bridge.compiled.record import Floats, FloatTable


@explained
@dataclass(frozen=True)
class AgePrior:
    """A prior on the ages of the `taxa - 1` inner nodes. All orders of joining are equally likely.

    Attributes:
        draw: `draw(generator, values, root_ages, taxa)` gives exact draws, in rows of any order.
        log_density: Compiled; `log_density(ages, values)` is the density of the sorted ages.
            They arrive in any order but for the root's, which is last. It may reorder them.
        parameters: One for each role, with its default name and prior.
        given_root_age: The root's age has a prior of its own, and the density is conditional
            on it. Otherwise `root_ages` is NaN.
        log_mass: Only for a density that does not integrate to 1: `log_mass(values, root_ages,
            taxa)` is the log of its integral, at most 0. The host normalises the joint prior,
            which changes that of the parameters. `draw` is still of the ages given them.
    """

    hook: ClassVar[str] = "asmc_age_priors"

    name: str
    draw: Callable[[np.random.Generator, FloatTable, Floats, int], FloatTable]
    log_density: Callable[[Floats, Floats], float]
    parameters: tuple[Parameter, ...] = ()
    given_root_age: bool = True
    log_mass: Callable[[FloatTable, Floats, int], Floats] | None = None
    description: str = ""


@explained
@dataclass(frozen=True)
class RatePrior:
    """A relaxed clock: independent branch rates of mean 1.

    Attributes:
        draw: `draw(generator, values, spans)` gives a rate for each span, exactly.
        log_density: Compiled; `log_density(rate, span, values)`, normalised.
        variance: Compiled; `variance(span, values)`. The fitted reference starts from it.
        low: With `high`, where rates are cut off. The host normalises the joint prior.
    """

    hook: ClassVar[str] = "asmc_rate_priors"

    name: str
    draw: Callable[[np.random.Generator, FloatTable, FloatTable], FloatTable]
    log_density: Callable[[float, float, Floats], float]
    variance: Callable[[float, Floats], float]
    parameters: tuple[Parameter, ...] = ()
    low: float = 0.0
    high: float = math.inf
    description: str = ""
