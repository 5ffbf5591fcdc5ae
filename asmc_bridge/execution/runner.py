"""Takes tasks to their ends, a slice of time at once, and remembers where each stands."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import msgspec

from asmc_bridge.chain.mover import Mover
from asmc_bridge.chain.tally import Tally
from asmc_bridge.errors import InputError
from asmc_bridge.execution.digests import digest, digest_moves, digest_task, split_digest
from asmc_bridge.execution.packing import pack, unpack
from asmc_bridge.execution.task import Task, TaskContext, TaskProgress, advance, unpack_progress
from asmc_bridge.execution.task_store import READING, TaskStore
from asmc_bridge.settings import Settings

S = TypeVar("S")

#: About the most work that an interruption loses, unless a single step is longer.
SLICE_SECONDS = 1.0
#: A large state makes slices longer, so that recording it takes at most this share of the time.
RECORDING_SHARE = 0.01
# So many runs start even when time is up: fewer give no error bar.
_ALWAYS_STARTED = 4


class WorkAccount(Protocol):
    """Where a runner reads the time and reports work."""

    @property
    def seconds(self) -> float: ...

    def add(self, tally: Tally) -> None:
        """Work that has just been done."""

    def recall(self, tally: Tally) -> None:
        """Work that was done before an interruption."""


@dataclass(frozen=True)
class Batch:
    """Runs of one task, and how each is taken up and recorded.

    Attributes:
        recall: Where a run stood before an interruption, if it had started.
        record: Is given a run's progress, before the run goes on from it.
        may_start: Whether a run that has not started still should.
    """

    task: Task[Any]
    numbers: Sequence[int]
    mover: Mover
    settings: Settings
    account: WorkAccount
    recall: Callable[[int], TaskProgress[Any] | None]
    record: Callable[[int, TaskProgress[Any]], None]
    may_start: Callable[[int], bool]


class Executor(Protocol):
    def __call__(self, batch: Batch) -> list[TaskProgress[Any] | None]:
        """Finish each run, and give its progress; `None` for those that did not start."""


def on_threads(batch: Batch) -> list[TaskProgress[Any] | None]:
    account = batch.account

    def finish(number: int) -> TaskProgress[Any] | None:
        progress = batch.recall(number)
        if progress is None and not batch.may_start(number):
            return None
        state, tally = (progress.state, progress.tally) if progress else (None, None)
        context = TaskContext(
            batch.mover,
            batch.settings,
            lambda: account.seconds,
            account.add,
            tally or batch.mover.no_tally,
        )
        seconds = SLICE_SECONDS
        while not (progress and progress.finished):
            batch.mover.workers.check()
            progress = advance(batch.task, context, number, state, seconds)
            state, started = progress.state, time.thread_time()
            batch.record(number, progress)
            seconds = max(SLICE_SECONDS, (time.thread_time() - started) / RECORDING_SHARE)
        return progress

    return batch.mover.workers.map(finish, batch.numbers)


class UnfinishedError(InputError):
    """The stored work goes no further."""


def from_store(batch: Batch) -> list[TaskProgress[Any] | None]:
    """An executor that does no work."""
    stored = [batch.recall(number) for number in batch.numbers]
    if not all(progress and progress.finished for progress in stored):
        raise UnfinishedError("the run has not come far enough to give a result; resume it")
    return stored


class TaskRunner:
    """Used from one thread: that of the estimator."""

    def __init__(
        self, settings: Settings, account: WorkAccount, store: TaskStore | None, executor: Executor
    ) -> None:
        self._settings, self._account = settings, account
        self._store, self._executor = store, executor
        self._readings = 0
        self._context: str | None = None

    def gather(
        self,
        task: Task[S],
        numbers: Sequence[int],
        mover: Mover,
        watch: Callable[[int, S], None] | None,
        start_by: float = math.inf,
    ) -> list[TaskProgress[S]]:
        store, account = self._store, self._account
        name = store and self._name(task, mover)

        def recall(number: int) -> TaskProgress[S] | None:
            if store and (stored := store.get(f"{name}-{number}")):
                with suppress(msgspec.DecodeError):  # another release's: the run is done afresh
                    progress = unpack_progress(stored, task)
                    account.recall(progress.tally)
                    if watch:
                        watch(number, progress.state)
                    return progress
            return None

        def record(number: int, progress: TaskProgress[S]) -> None:
            if store:
                store.put(f"{name}-{number}", pack(progress), account.seconds)
            if watch:
                watch(number, progress.state)

        def may_start(number: int) -> bool:
            return number in numbers[:_ALWAYS_STARTED] or account.seconds <= start_by

        batch = Batch(task, numbers, mover, self._settings, account, recall, record, may_start)
        return [progress for progress in self._executor(batch) if progress]

    def reading(self, read: Callable[[], float]) -> float:
        """Something that depends on the clock. A resumed run sees what the first one saw."""
        self._readings += 1
        store, key = self._store, f"{READING}-{self._readings}"
        if store and (stored := store.get(key)):
            return unpack(stored, float)
        value = read()
        if store:
            store.put(key, pack(value), self._account.seconds)
        return value

    def _name(self, task: Task[Any], mover: Mover) -> str:
        """Stands for all that decides the outcomes. The tolerance acts only through the tasks."""
        if self._context is None:
            settings = replace(self._settings, tolerance=Settings.tolerance, threads=None)
            analysis = split_digest(mover.posterior.analysis)
            self._context = digest(analysis, digest_moves(mover.selection), settings)
        return digest(self._context, mover.precision, digest_task(task))
