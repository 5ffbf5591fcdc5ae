"""Spreads independent tasks over threads. Compiled code releases the GIL, so they run at once."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Self, TypeVar

from asmc_bridge.machine.resources import available_cores

T = TypeVar("T")
R = TypeVar("R")


class Workers:
    """A pool in which tasks may themselves call `map`: the inner tasks then run in turn."""

    def __init__(self, threads: int | None = None) -> None:
        self.threads = threads or available_cores()
        self._local = threading.local()
        self._stopping = threading.Event()
        self._pool = ThreadPoolExecutor(self.threads, "asmc", initializer=self._mark)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._pool.shutdown(cancel_futures=True)

    @property
    def idle(self) -> int:
        """How many threads a call to `map` from here could use."""
        return 1 if hasattr(self._local, "working") else self.threads

    def check(self) -> None:
        """After Ctrl-C or an error, long tasks end here."""
        if self._stopping.is_set():
            raise CancelledError

    def map(self, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """Results in order. Too few tasks to occupy the pool leave it to their inner tasks."""
        self.check()
        if self.idle == 1 or len(items) < self.threads:
            return [function(item) for item in items]
        return list(self._pool.map(function, items))

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Let a thread from outside the pool work as one of its own does."""
        self._mark()
        try:
            yield
        finally:
            del self._local.working

    def _mark(self) -> None:
        self._local.working = True
