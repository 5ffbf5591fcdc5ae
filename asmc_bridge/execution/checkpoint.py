"""A run's stored tasks on disk. A thread of its own writes them, so sampling never waits.

## What an interruption costs

After Ctrl-C or SIGTERM the process saves and ends at once, with exit status 130 or 143. It loses
about a second of work, or the step under way if that is longer. SIGKILL or a crash also loses what
was done since the last save.

Saves are 2 s apart at first. The pause is then a twentieth of the run so far, up to a minute, and
longer only on a disk so slow that saving would take a twentieth of the time. A thread of its own
does the writing. On resuming, the data are read and each reference is fitted again, which takes a
small share of the time that its samples took.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import msgspec

from asmc_bridge.errors import InputError
from asmc_bridge.execution.file_store import FileStore, holds
from asmc_bridge.execution.job import Job
from asmc_bridge.execution.packing import pack, unpack
from asmc_bridge.execution.task_store import READING

_log = logging.getLogger(__name__)

_JOB, _CLOCK, _FITTING = "job", "clock", "fitting"
# Raised when stored work of a run from a fitted reference can no longer be used. Version 1 is
# that of a checkpoint which states none.
_FITTING_VERSION = 4
# The pause between saves is this share of the run so far, within these seconds. It is longer
# still if saving would otherwise take more than that share of the time.
_SHARE, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.05, 2.0, 60.0


def has_job(folder: Path) -> bool:
    return holds(folder, _JOB)


def discard(folder: Path) -> None:
    """Remove a checkpoint, if there is one."""
    with Checkpoint(folder) as checkpoint:
        checkpoint.clear()


def _task_of(key: str) -> str:
    """The name of the task that a key is a run of; empty for any other key."""
    name = key.rpartition("-")[0]
    return "" if name == READING else name


class Checkpoint:
    """A `TaskStore` in a folder that is locked while this is entered. Keys are plain file names."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.seconds = 0.0
        self._latest_seconds = 0.0
        self._unsaved: dict[str, bytes] = {}
        self._used: list[str] = []
        self._failure: InputError | None = None
        self._lock, self._saving = threading.Lock(), threading.RLock()
        self._closing = threading.Event()
        self._saver = threading.Thread(target=self._save_now_and_then, daemon=True)

    def __enter__(self) -> Self:
        with self._explained("open"):
            self._files = FileStore(self.folder)
            self._known = self._files.keys()
        with suppress(InputError):  # reading the job will say what is wrong
            self.seconds = self._latest_seconds = unpack(self._read(_CLOCK) or pack(0.0), float)
        self._saver.start()
        return self

    def __exit__(self, *_: object) -> None:
        """A last save that fails must hide neither a result nor an earlier error."""
        self._closing.set()
        self._saver.join()
        try:
            with suppress(InputError):
                self.save()
        finally:
            with self._saving:
                self._unsaved.clear()
                self._files.close()

    def get(self, key: str) -> bytes | None:
        with self._lock:
            self._notice_other_work(key)
            self._used.append(key)
            unsaved = self._unsaved.get(key)
        return unsaved or (self._read(key) if key in self._known else None)

    def put(self, key: str, value: bytes, seconds: float) -> None:
        """Raises if an earlier save has failed: a long run must not go on unprotected."""
        with self._lock:
            if _FITTING not in self._known:  # first, so that no work is ever saved without it
                self._unsaved[_FITTING] = pack(_FITTING_VERSION)
            self._unsaved[key] = value
            self._known |= {key, _FITTING}
            self._latest_seconds = max(self._latest_seconds, seconds)
            self._unsaved[_CLOCK] = pack(float(self._latest_seconds))
        if self._failure:
            raise self._failure

    def save(self) -> None:
        """Write what has been put since the last save."""
        with self._saving, self._explained("write"):
            with self._lock:
                unsaved = dict(self._unsaved)
            for key, value in unsaved.items():
                self._files.write(key, value)
                with self._lock:
                    if self._unsaved[key] is value:
                        del self._unsaved[key]

    @property
    def begun(self) -> bool:
        """Whether the run has done any work, even if that has since been trimmed."""
        return bool(self._unsaved or self._files.keys() - {_JOB})

    @property
    def fitted_differently(self) -> bool:
        """Whether it holds work of a release that fitted its references in another way."""
        if _FITTING not in self._known:
            return self.begun
        return self._read(_FITTING) not in (None, pack(_FITTING_VERSION))

    def read_job(self) -> Job | None:
        if not has_job(self.folder):
            return None
        with suppress(ValueError, msgspec.ValidationError):
            return Job.loads(self._read(_JOB) or b"")
        raise InputError(
            f"the checkpoint in {self.folder} is too damaged to tell what run it is of; "
            "remove that folder, and start the run again"
        )

    def write_job(self, job: Job) -> None:
        """Twice, since unlike all else it cannot be worked out again."""
        with self._saving, self._explained("write"):
            for _ in range(2):
                self._files.write(_JOB, job.dumps())

    def clear(self, keep_job: bool = False) -> None:
        with self._saving, self._lock, self._explained("write"):
            self._unsaved.clear()
            self._known.clear()
            self._files.remove_all_but(whole={_JOB} if keep_job else ())
            self.seconds = self._latest_seconds = 0.0

    def trim(self, keep_early_work: bool) -> None:
        """After a run, drop all but its job, and perhaps the tasks that came before its last."""
        tasks = {key: key.rpartition("-")[0] for key in self._used if keep_early_work}
        kept = {_CLOCK, _FITTING, *(k for k, t in tasks.items() if t != tasks[self._used[-1]])}
        with self._saving, self._explained("write"):
            self._unsaved = {key: value for key, value in self._unsaved.items() if key in kept}
            self.save()
            self._files.remove_all_but(latest=kept, whole={_JOB})

    def _notice_other_work(self, key: str) -> None:
        """A task is named for all that decides its outcome, so a release can rename the first."""
        if (task := _task_of(key)) and not any(map(_task_of, self._used)):
            stored = set(map(_task_of, self._known)) - {""}
            if stored and task not in stored:
                _log.warning(
                    "The checkpoint in %s holds work that this release would do differently, "
                    "with other moves or sizes. Its sampling is being done again.",
                    self.folder,
                )

    def _read(self, key: str) -> bytes | None:
        with self._explained("read"):
            return self._files.read(key)

    def _save_now_and_then(self) -> None:
        pause = _SHORTEST_PAUSE
        while not self._closing.wait(pause):
            started = time.monotonic()
            try:
                self.save()
            except InputError as failure:
                self._failure = failure
                return
            usual = min(max(_SHARE * self._latest_seconds, _SHORTEST_PAUSE), _LONGEST_PAUSE)
            pause = max(usual, (time.monotonic() - started) / _SHARE)

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(
                f"cannot {verb} the checkpoint in {self.folder}: {error.strerror or error}; "
                "whatever was saved before is whole, and can be resumed once that is put right"
            ) from error
