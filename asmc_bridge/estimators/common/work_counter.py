"""Counts a run's work, and turns it into progress and time left."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from asmc_bridge.chain.tally import Tally

#: The stage of a run that has yet to size itself, and so may still be refused.
STARTING = "starting"


class Progress(Protocol):
    def __call__(self, stage: str, fraction: float, seconds_left: float | None) -> None:
        """Called often, from any thread but never two at once. `fraction` is of the whole run."""


class WorkCounter:
    """Work is counted in operations, so whatever is decided from it is decided by the seed."""

    def __init__(
        self, no_tally: Tally, progress: Progress | None, clock: Callable[[], float]
    ) -> None:
        self.tally = no_tally
        self._progress = progress
        self._clock = clock
        self._first_report: tuple[float, int] | None = None
        self._stage = STARTING
        self._expected = math.inf
        self._shown = 0.0
        self._aside = False
        self._lock = threading.Lock()

    @property
    def seconds(self) -> float:
        return self._clock()

    @property
    def proposals(self) -> int:
        return self.tally.proposals

    def speed(self) -> float | None:
        """Work per second, leaving out start-up. `None` until there is enough to tell by."""
        if self._first_report is None:
            return None
        then, work = self._first_report
        elapsed = self.seconds - then
        return (
            (self.tally.work - work) / elapsed if elapsed > 0.2 and self.tally.work > work else None
        )

    def forget_speed(self) -> None:
        """After time that went on work which is counted elsewhere."""
        self._first_report = None

    def begin(self, stage: str, work_left: float) -> None:
        """Name what is being done now, and say how much the whole run is likely still to need."""
        if not self._aside:
            self._stage, self._expected = stage, self.tally.work + work_left

    @contextmanager
    def aside(self, stage: str) -> Iterator[None]:
        """Show what is done within as one stage, of a run whose size is not yet known."""
        self.begin(stage, math.inf)
        self._aside = True
        try:
            yield
        finally:
            self._aside = False

    def recall(self, tally: Tally) -> None:
        """Count work that was done before an interruption, and so says nothing about speed."""
        with self._lock:
            self.tally += tally
            if self._first_report:
                self._first_report = self._first_report[0], self._first_report[1] + tally.work

    def add(self, tally: Tally) -> None:
        with self._lock:
            self.tally += tally
            work = self.tally.work
            self._first_report = self._first_report or (self.seconds, work)
            if self._progress is not None:
                expected, speed = max(self._expected, 1.02 * work, 1.0), self.speed()
                self._shown = max(self._shown, work / expected)
                left = (expected - work) / speed if speed and expected < math.inf else None
                self._progress(self._stage, self._shown, left)
