"""What plugins hand over to build on any substitution model: `+M3`, `+Cov`, `+LN`.

A partition may have one suffix of each kind. The functions marked "compiled" are as in `models`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from asmc_bridge.analysis.description import DataType, Parameter, Partition
from asmc_bridge.arguments import explained
from asmc_bridge.compiled.record import Floats, FloatTable, Record


class Classes(Record):
    """The classes of site that an expansion makes, each with a row in both tables.

    The rate from state `i` to `j` is their exchangeability times the frequency of `j`.

    Attributes:
        exchangeabilities: The upper triangle by rows. They arrive as 0.
        frequencies: They arrive as the partition's, repeated for each hidden state, and the host
            scales each row to a sum of 1.
        weights: The share of the sites in each class, on any scale. They arrive equal.
    """

    exchangeabilities: FloatTable
    frequencies: FloatTable
    weights: Floats


@explained
@dataclass(frozen=True)
class Expansion:
    """Turns a model into one with longer states, hidden states, or several classes of site.

    The host scales all changes of the observed state, in all classes, by one factor, so that a
    unit of length is one substitution in each column. A site's rate multiplies them too. Changes
    of the hidden state alone keep the rates that `fill` gives them.

    Attributes:
        fill: Compiled; `fill(values, exchangeabilities, frequencies, classes)` writes `classes`.
            `values` holds those of `parameters`, then the `constants`. The two arrays are the
            substitution model's, to be read only.
        classes: How many there are, unless it is `counted` and a number follows its name.
        hidden: The number of hidden states. State `h * observed + i` is observed as `i`.
        width: The columns in one state. Above 1, the substitution model's `statefreq` has a value
            for each such state and goes to `classes`, and the model itself sees equal ones.
        coding: Its states are the codons that the partition's genetic code translates.
        constants: `constants(partition)` gives numbers that follow the parameters' in `values`.
        refuses: `refuses(partition)` says why it does not suit these data, or returns `None`.
        reports: What `--report` can estimate for each site. Each function takes the values of
            `parameters`, and gives a number for each class.
        multistate: Compiled; it takes the place of `fill` for each standard character of more than
            two states, which is then a class by itself. That in column 7 has a parameter in the
            role `character7`, with one value fewer than it has states, each uniform on (0, 1).
            These follow the values of `parameters`.
    """

    hook: ClassVar[str] = "asmc_model_suffixes"

    name: str
    datatypes: tuple[DataType, ...]
    parameters: tuple[Parameter, ...]
    fill: Callable[[Floats, Floats, Floats, Classes], None]
    description: str = ""
    classes: int = 1
    counted: bool = False
    hidden: int = 1
    width: int = 1
    coding: bool = False
    constants: Callable[[Partition], Sequence[float]] = lambda partition: ()
    refuses: Callable[[Partition], str | None] = lambda partition: None
    reports: Mapping[str, Callable[[Floats], Sequence[float]]] = field(default_factory=dict)
    multistate: Callable[[Floats, Floats, Floats, Classes], None] | None = None


@explained
@dataclass(frozen=True)
class RateModel:
    """Takes the place of `+G`: equally likely rates, whose number may follow its name.

    Attributes:
        parameters: One of them has the role `shape`.
        fill: Compiled; `fill(values, rates, transitions)`. `values` holds those of `parameters`,
            then the `constants`. The rates arrive as the gamma's of that shape, and may be
            overwritten on any scale.
        chained: A site's category depends on that of the column before. `fill` then writes the
            chance of going from each category, a row of `transitions`, to each other. The host
            scales the rows to a sum of 1, and all categories must stay equally likely.
        constants: `constants(categories)` gives numbers that follow the parameters' in `values`.
    """

    hook: ClassVar[str] = "asmc_model_suffixes"

    name: str
    parameters: tuple[Parameter, ...]
    fill: Callable[[Floats, Floats, FloatTable], None]
    description: str = ""
    chained: bool = False
    constants: Callable[[int], Sequence[float]] = lambda categories: ()
