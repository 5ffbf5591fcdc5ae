"""What plugins hand over to define moves and sets of moves."""

import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, get_args

from asmc_bridge.analysis.description import Analysis, Parameter
from asmc_bridge.arguments import explained
from asmc_bridge.compiled.record import Ints
from asmc_bridge.errors import ArgumentError
from asmc_bridge.extension.models import Support

#: What a move returns when it has nothing to propose, or wants its proposal undone.
REJECT = -math.inf

Subject = Literal[
    "topology",
    "lengths",
    "clades",
    "ages",
    "rates",
    "interval",
    "simplex",
    "discrete",
    "parameters",
]
#: Its first argument is the state, which is opaque to a move.
MoveFunction = Callable[[Any, int, float], float]


@explained
@dataclass(frozen=True)
class Tuning:
    """A move's tuning parameter, which the host passes to it as `step`.

    Attributes:
        acceptance: The rate that the host steers towards, as φ rises, within `low … high`.
            `None` leaves the step at `initial`.
        bolder_when: Whether a `larger` or a `smaller` step makes bolder proposals.
    """

    initial: float
    low: float = 1e-6
    high: float = 1e3
    acceptance: float | None = 0.35
    bolder_when: Literal["larger", "smaller"] = "larger"

    def __post_init__(self) -> None:
        if not 0 < self.low <= self.initial <= self.high:
            raise ArgumentError(
                "a tuning needs 0 < low <= initial <= high, "
                f"not {self.low:g}, {self.initial:g} and {self.high:g}"
            )
        if self.acceptance is not None and not 0 <= self.acceptance <= 1:
            raise ArgumentError(f"a tuning's acceptance is from 0 to 1, not {self.acceptance:g}")


@explained
@dataclass(frozen=True, eq=False)
class Move:
    """A Metropolis-Hastings proposal; see `move`."""

    hook: ClassVar[str] = "asmc_moves"

    name: str
    function: MoveFunction
    changes: Subject
    tuning: Tuning | None = None
    compiled: bool = False
    at_cursor: bool = False
    needs_reference: bool = False
    memory: Callable[[Analysis], Ints] | None = None
    description: str = ""


def move(
    changes: Subject,
    *,
    name: str | None = None,
    tuning: Tuning | None = None,
    compiled: bool = False,
    at_cursor: bool = False,
    needs_reference: bool = False,
    memory: Callable[[Analysis], Ints] | None = None,
) -> Callable[[MoveFunction], Move]:
    """Make a move from `function(state, where, step)`, which returns the log Hastings ratio.

    Args:
        changes: `topology` (and perhaps lengths) or `lengths`, and `where` is a uniformly random
            edge. On clock trees: `clades` (and perhaps all else), `ages` (and perhaps rates) or,
            for relaxed clocks alone, `rates` (and perhaps ages), and `where` is a uniformly random
            node. Or a kind of support, and `where` is a parameter of that kind; or `parameters`,
            for a move on all continuous parameters at once through `redraw_values`. That kind is
            also used, with the same weight, on each subset that has parameters of its own.
        name: By default, the function's.
        compiled: Run it inside the compiled loop, not as plain Python.
        at_cursor: The reverse proposal starts from the same edge or node. The host may then pass
            them in the order of a tour, which makes a local move cost O(1) partials.
        needs_reference: It proposes from the fitted reference, so is left out without one.
        memory: Makes an array of integers for tables and scratch. Each thread gets a copy. What
            one proposal leaves in it must not affect the next.
    """
    if changes not in get_args(Subject):
        raise ArgumentError(
            f"a move cannot change {changes!r}; write @move('topology'), or another of: "
            + ", ".join(get_args(Subject)[1:])
        )

    def decorate(function: MoveFunction) -> Move:
        summary = (inspect.getdoc(function) or "").partition("\n")[0]
        return Move(
            name or function.__name__,
            function,
            changes,
            tuning,
            compiled,
            at_cursor,
            needs_reference,
            memory,
            summary,
        )

    return decorate


@explained
@dataclass(frozen=True)
class Weighted:
    """A move's place in a set.

    Attributes:
        move: Its name.
        weight: In a mixture, how often it is chosen relative to the others. In a cycle, how
            often it runs at each step of the tour.
        parameter: The name of the parameter that it moves; for a move on the tree, a label.
        fitted_weight: Replaces `weight` once there is a fitted reference.
        step: Replaces the initial value of its tuning parameter.
    """

    move: str
    weight: float
    parameter: str | None = None
    fitted_weight: float | None = None
    step: float | None = None

    def __post_init__(self) -> None:
        for weight in (self.weight, self.fitted_weight or 0):
            if not 0 <= weight < math.inf:
                raise ArgumentError(f"the weight of {self.move} must be 0 or more, not {weight}")


@explained
@dataclass(frozen=True)
class MoveSet:
    """A rule for choosing moves.

    Attributes:
        choose: Given the analysis and its free parameters with their supports, lists the moves.
            The host leaves out those that change something that is fixed.
    """

    hook: ClassVar[str] = "asmc_move_sets"

    name: str
    choose: Callable[[Analysis, Sequence[tuple[Parameter, Support]]], Sequence[Weighted]]
    order: Literal["mixture", "cycle"] = "mixture"
    description: str = ""
