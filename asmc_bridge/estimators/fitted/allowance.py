"""How many more tours a fitted run may make."""

import math
from dataclasses import replace

from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.settings import Settings, sizes


def workable(tolerance: float) -> float:
    """One that means the same to a run, and can be squared."""
    return min(max(tolerance, 1e-30), 1e30)


class Allowance:
    """The clock is read only under a time limit. Without one, the seed decides everything.

    Attributes:
        spent: The tours so far.
        tour_work: What each cost in the last stage, with all that goes with it.
    """

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine, self._budget, self._limit = engine, settings.budget, settings.time_limit
        self.spent, self.tour_work = 0.0, engine.tour_work
        self._tour_proposals = float(engine.selection.tour(False))
        strictness = max(Settings.tolerance / workable(settings.tolerance), 1.0)
        self._most_work = max(sizes.MOST_WORK, sizes.MOST_TOURS * self.tour_work) * strictness**2
        if self._limit is not None:
            self._time_the_machine()
        self._tally = engine.counter.tally

    def spend(self, tours: float) -> None:
        """Call it after each stage."""
        before, self._tally = self._tally, self._engine.counter.tally
        self.spent += tours
        self.tour_work = max((self._tally.work - before.work) / tours, 1.0)
        self._tour_proposals = (self._tally.proposals - before.proposals) / tours

    def left(self) -> float:
        counter = self._engine.counter
        if self._budget is not None:
            return max(self._budget - counter.proposals, 0) / (self._tour_proposals or math.inf)
        if self._limit is None:
            return max(self._most_work - counter.tally.work, 0.0) / self.tour_work
        end, speed = self.deadline(sizes.PLANNED), counter.speed() or self._first_speed
        return self._engine.reading(lambda: max(end - counter.seconds, 0) * speed) / self.tour_work

    def deadline(self, share: float) -> float:
        """When this share of a time limit will have gone."""
        return math.inf if self._limit is None else share * self._limit

    def _time_the_machine(self) -> None:
        """However long this takes, it leaves the same count of work behind."""
        counter = self._engine.counter
        before = counter.tally
        while (speed := counter.speed()) is None:
            self._engine.probe()
        self._first_speed = speed
        counter.recall(replace(self._engine.mover.no_tally, work=before.work - counter.tally.work))
