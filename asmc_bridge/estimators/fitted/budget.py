"""How much work a fitted run may still do."""

import math
from dataclasses import replace

from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.settings import Settings

# With no time limit, a run gives up after this much work, which is five to ten minutes of one
# core, or after this many tours if that is more. A tighter tolerance raises both.
_MOST_WORK = 300e9
_MOST_TOURS = 4000
# About the tours that finding and fitting take at full size. They get half the budget at most.
_USUAL_TOURS = 9000
# The share of a time limit that is planned for. The rest covers misjudged speed, and output.
_PLANNED = 0.9


class Budget:
    """The clock is read only under a time limit. Without one, the seed decides everything.

    Attributes:
        scale: By how much to shrink the stages whose size is otherwise fixed.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine, self._limit = engine, engine.settings.time_limit
        strictness = Settings().tolerance / engine.settings.tolerance
        self._most = max(_MOST_WORK, _MOST_TOURS * engine.tour_work) * max(strictness**2, 1.0)
        if self._limit is not None:
            self._time_the_machine()
        affordable = self.left() / (2 * _USUAL_TOURS * engine.tour_work)
        self.scale = min(max(strictness, 0.25), 1.0, affordable)

    def left(self) -> float:
        counter = self._engine.counter
        if (proposals := self.proposals_left()) is not None:
            tour = max(self._engine.selection.tour(False), 1)
            return proposals * (
                counter.tally.work / counter.proposals
                if counter.proposals
                else self._engine.tour_work / tour
            )
        if self._limit is None:
            return max(self._most - counter.tally.work, 0.0)
        end = self.deadline(_PLANNED)
        return self._engine.reading(lambda: max(end - counter.seconds, 0.0) * self._speed())

    def proposals_left(self) -> int | None:
        """Under a budget of them."""
        budget = self._engine.settings.budget
        return None if budget is None else max(budget - self._engine.counter.proposals, 0)

    def deadline(self, share: float) -> float:
        """When this share of a time limit will have gone."""
        return math.inf if self._limit is None else share * self._limit

    def scaled(self, size: float, least: int) -> int:
        return max(math.ceil(size * self.scale), least)

    def _speed(self) -> float:
        return self._engine.counter.speed() or self._first_speed

    def _time_the_machine(self) -> None:
        """However long this takes, it leaves the same count of work behind."""
        counter = self._engine.counter
        before = counter.tally
        while (speed := counter.speed()) is None:
            self._engine.probe()
        self._first_speed = speed
        counter.recall(replace(self._engine.mover.no_tally, work=before.work - counter.tally.work))
