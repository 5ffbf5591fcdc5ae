"""The many runs of one comparison or selection: where they run, and what is kept of them.

A finished run is kept under a digest of all that decides it, and a run under way has a checkpoint
of that name. So a command that is given again takes up whatever still applies, and nothing else.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import msgspec

from asmc_bridge.analysis.model import Analysis
from asmc_bridge.compiled.watch import CompilationWatch
from asmc_bridge.errors import AsmcError
from asmc_bridge.estimators.ledger import STARTING, Progress
from asmc_bridge.execution.checkpoint import Checkpoint, discard, has_job
from asmc_bridge.execution.digests import digest
from asmc_bridge.execution.packing import pack, unpack
from asmc_bridge.result import Result
from asmc_bridge.settings import Settings, fresh_seed
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.venue import Venue

T = TypeVar("T")
Guard = Callable[[], AbstractContextManager[object]]

_SEED = "campaign"


@dataclass(frozen=True)
class Entry:
    """One run. No two in a campaign have the same label, by which its progress is shown."""

    label: str
    analysis: Analysis
    settings: Settings


class _Started(Exception):
    """A run has got past everything that could refuse it."""


class Campaign:
    """Does runs, and takes up those that an interrupted campaign left.

    Args:
        guard: Is entered while our own samplers run.

    Attributes:
        has_work: Whether there is anything to go on from.
        overlapped: Whether runs have shared the workers, which makes their times meaningless.
    """

    def __init__(
        self, venue: Venue, store: Checkpoint, seed: int | None, progress: Progress, guard: Guard
    ) -> None:
        self.registry = venue.registry
        self._venue, self._store, self._progress, self._guard = venue, store, progress, guard
        earlier = self._recall(_SEED, int)
        self.has_work, self.overlapped = earlier is not None, False
        self.seed = next(s for s in (seed, earlier, fresh_seed()) if s is not None)
        self._keep(_SEED, self.seed)

    def seed_for(self, *names: str) -> int:
        """Independent for other names, and in the range that other programs take."""
        return Stream(self.seed, *names).key % (2**31 - 2) + 1

    def announce(self, label: str) -> None:
        self._progress(label, 0.0, None)

    def rehearse(self, entries: Sequence[Entry]) -> None:
        """Start each run and stop it at once, so that none is refused after hours of others."""

        def stop(stage: str, fraction: float, seconds_left: float | None) -> None:
            if stage != STARTING:
                raise _Started

        for entry in entries:
            with suppress(_Started):
                self._venue.run(entry.analysis, entry.settings, stop)

    def run(self, entries: Sequence[Entry]) -> list[Result]:
        """Several at once, if the venue has a scheduler."""
        running: set[str] = set()
        finished: set[str] = set()

        def one(entry: Entry) -> Result:
            def progress(stage: str, fraction: float, seconds_left: float | None) -> None:
                self.overlapped |= len(running) > 1
                if self.overlapped:
                    self._progress("runs finished", len(finished) / len(entries), None)
                else:
                    self._progress(entry.label, fraction, seconds_left)

            running.add(entry.label)
            result = self._finish(entry, progress)
            running.remove(entry.label)
            finished.add(entry.label)
            return result

        self.has_work = True
        with self._guard():
            return self._venue.map(one, entries)

    def time(self, entry: Entry) -> float:
        """The seconds that a run takes. Nothing of it is kept."""
        self.announce(entry.label)
        with self._guard():
            return self._timed(entry, None, None).seconds

    def key(self, entry: Entry) -> str:
        """The same for runs that must give the same result."""
        settings = replace(entry.settings, threads=None)
        return digest(entry.label, self._venue.job(entry.analysis, settings))

    def remember(self, key: str, kind: type[T], make: Callable[[], T]) -> T:
        """What `make` gives, or gave for this key before an interruption."""
        value = self._recall(key, kind)
        if value is None:
            value = make()
            self._keep(key, value)
            self.has_work = True
        return value

    def _finish(self, entry: Entry, progress: Progress) -> Result:
        key = self.key(entry)
        folder = self._store.folder / key

        def run() -> Result:
            result = self._timed(entry, progress, folder)
            return replace(result, analysis=replace(entry.analysis, partitions=()))  # no data

        result = self.remember(key, Result, run)
        discard(folder)
        return replace(result, analysis=entry.analysis)

    def _timed(self, entry: Entry, progress: Progress | None, folder: Path | None) -> Result:
        """Compiling is left out, since it falls on whichever method happens to go first."""
        with CompilationWatch() as compiling:
            result = self._venue.run(entry.analysis, entry.settings, progress, folder)
        return replace(result, seconds=max(result.seconds - compiling.seconds, 0.0))

    def _recall(self, key: str, kind: type[T]) -> T | None:
        with suppress(msgspec.DecodeError):  # as from no bytes, or those of another release
            return unpack(self._store.get(key) or b"", kind)
        return None

    def _keep(self, key: str, value: object) -> None:
        self._store.put(key, pack(value), 0.0)
        self._store.save()


@contextmanager
def campaign_in(
    folder: Path, venue: Venue, seed: int | None, progress: Progress, guard: Guard
) -> Iterator[Campaign]:
    """The folder holds the work until the block ends well. Without a seed, that work's is used."""
    with venue.checkpoint(folder) as store:
        campaign = Campaign(venue, store, seed, progress, guard)
        try:
            yield campaign
        except AsmcError:
            if not campaign.has_work:
                store.clear()
            raise
        for abandoned in filter(has_job, list(folder.glob("*/"))):
            discard(abandoned)
        store.clear()
