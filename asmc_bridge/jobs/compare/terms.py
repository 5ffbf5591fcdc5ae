"""Who takes part in a comparison, and on what terms."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from asmc_bridge.errors import InputError

#: The settings that a comparison decides for each run.
DECIDED = ("method", "tolerance", "time_limit")


@dataclass(frozen=True, kw_only=True)
class Terms:
    """With neither `budget` nor `seconds`, the budget is what `asmc` takes when left alone.

    Attributes:
        methods: Our own and outside programs, by name. See `names` for the default.
        outputs: By the name of a program, where the runs are that the user has made with it.
        output_burn_in: The share of those runs to drop.
        move_sets: If there are any, each of our own methods is run with each.
        curves: Whether to measure errors against time, by shorter runs and a long one.
    """

    methods: Sequence[str] | None = None
    budget: int | None = None
    seconds: float | None = None
    repeats: int = 3
    outputs: Mapping[str, str | os.PathLike[str]] = field(default_factory=dict)
    output_burn_in: float = 0.25
    move_sets: Sequence[str] = ()
    curves: bool = True

    def __post_init__(self) -> None:
        if twice := [name for name in self.names if self.names.count(name) > 1]:
            raise InputError(f"the method {twice[0]} is named twice; use --repeats for that")
        if len({name.casefold() for name in self.move_sets}) < len(self.move_sets):
            raise InputError("a move set is named twice; use --repeats for that")
        if self.budget is not None and self.seconds is not None:
            raise InputError("give equal proposals (--budget) or equal time (--seconds), not both")
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise InputError(f"seconds must be a positive number, not {self.seconds!r}")
        if self.repeats < 1:
            raise InputError(f"repeats must be a whole number of at least 1, not {self.repeats!r}")
        if not 0 <= self.output_burn_in < 1:
            raise InputError(
                f"the burn-in must be at least 0 and below 1, not {self.output_burn_in!r}"
            )

    @property
    def names(self) -> list[str]:
        if self.methods is None:
            return ["asmc"] if self.outputs or self.move_sets else ["asmc", "ss", "lis", "mcmc"]
        return [name.casefold() for name in self.methods]
