"""A clock model as compiled code reads it."""

from asmc_bridge.compiled.entry import Entry
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.record import Floats, Ints, Record

#: `ClockRules.rate_parameter` when the clock rate is fixed.
FIXED = -1


class Selected(Record):
    """Some of the parameter values, by index, and room to gather them."""

    indices: Ints
    values: Floats


class ClockRules(Record):
    """Each thread has its own, for the sake of the scratch arrays.

    Attributes:
        log_root: The prior of the root's age, if it has one, on `youngest … oldest`. When the
            age is fixed, it is both of those.
        order: The nodes, parents first, and last tip 0.
        clock_rate: Its index among the values; `rate_parameter`, among the free parameters.
    """

    log_ages: Entry
    of_ages: Selected
    log_root: Entry
    root_arguments: Floats
    youngest: float
    oldest: float
    relaxed: bool
    log_rate: Entry
    variance: Entry
    of_rates: Selected
    slowest: float
    fastest: float
    clock_rate: int
    rate_parameter: int
    ages: Floats
    parents: Ints
    order: Ints
    keys: Ints
    sizes: Ints


@subroutine
def gather(selected: Selected, values: Floats) -> None:
    for i in range(len(selected.indices)):
        selected.values[i] = values[selected.indices[i]]
