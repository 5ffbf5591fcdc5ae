"""The many runs of one comparison, selection or trial: where they run, and what is kept.

A finished run is kept under a digest of all that decides it, and a run under way has a checkpoint
of that name. So a command that is given again takes up whatever still applies, and nothing else.

## Interruptions and clusters

`compare`, `select` and `try-move` always keep checkpoints. Every run has its own seed, derived from
`--seed` and the run's name.

Until the record is written, the work is kept in the subfolder `unfinished`. After Ctrl-C, a kill or
a crash, **give the same command again**. Finished runs are not repeated, and one that was under way
[goes on from where it was](resuming.md); an unfinished run of `mb` starts over. You may add
methods, models or repeats. A run whose data, model or settings have changed is done afresh. After
an upgrade of asmc-bridge or of a plugin package, the command says so, and keeps the runs that had
finished.

With [`--scheduler ADDRESS`](clusters.md) the repeats or models run at once on the workers, with the
same results. Their times then overlap and cannot be compared, unless you give `--seconds`. `mb`
always runs on this machine.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import msgspec

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.compiled.watch import CompilationWatch
from asmc_bridge.errors import AsmcError, InputError
from asmc_bridge.estimators.common.work_counter import STARTING, Progress
from asmc_bridge.execution.checkpoint import Checkpoint, discard, has_job
from asmc_bridge.execution.digests import digest
from asmc_bridge.execution.job import installed_releases
from asmc_bridge.execution.packing import pack, unpack
from asmc_bridge.extension.registry import DISTRIBUTION
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.result import Result
from asmc_bridge.result.plugins import PluginRecord
from asmc_bridge.settings import Settings, fresh_seed
from asmc_bridge.smc.randomness import Stream

T = TypeVar("T")
Guard = Callable[[], AbstractContextManager[object]]

# The key under which checkpoints of version 1 hold the seed.
_SEED = "campaign"
_RELEASES = "releases"
# The one release that stored work without this key.
_FIRST_RELEASE = "0.1.0"


@dataclass(frozen=True)
class LabelledRun:
    """One run. No two in a set have the same label, by which its progress is shown."""

    label: str
    analysis: Analysis
    settings: Settings


class _Started(Exception):
    """A run has got past everything that could refuse it."""


class RunSet:
    """Does runs, and takes up those that an interrupted command left.

    Args:
        guard: Is entered while our own samplers run.

    Attributes:
        progress: Is told how the runs go.
        has_work: Whether there is anything to go on from.
        overlapped: Whether runs have shared the workers, which makes their times meaningless.
        plugins: What the finished runs say of them.
        releases: The versions that were installed when the work began.
    """

    def __init__(self, runner: Runner, store: Checkpoint, seed: int | None, guard: Guard) -> None:
        self.registry = runner.registry
        self._runner, self._store, self._guard = runner, store, guard
        self.progress: Progress = lambda stage, fraction, seconds_left: None
        self.plugins: set[PluginRecord] = set()
        earlier = self._recall(_SEED, int)
        self.has_work, self.overlapped = earlier is not None, False
        self.seed = next(s for s in (seed, earlier, fresh_seed()) if s is not None)
        self.releases = self._first_releases()
        self._keep(_RELEASES, self.releases)
        self._keep(_SEED, self.seed)

    def seed_for(self, *names: str) -> int:
        """Independent for other names, and in the range that other programs take."""
        return Stream(self.seed, *names).key % (2**31 - 2) + 1

    def announce(self, label: str) -> None:
        self.progress(label, 0.0, None)

    def check(self, entries: Sequence[LabelledRun]) -> None:
        """Check the plugins that they use."""
        for entry in entries:
            self._runner.check(entry.analysis, entry.settings)

    def check_starts(self, entries: Sequence[LabelledRun]) -> None:
        """Start each run and stop it at once, so that none is refused after hours of others."""

        def stop(stage: str, fraction: float, seconds_left: float | None) -> None:
            if stage != STARTING:
                raise _Started

        for entry in entries:
            with suppress(_Started):
                self._runner.run(entry.analysis, entry.settings, stop)

    def run(self, entries: Sequence[LabelledRun]) -> list[Result]:
        """Several at once, if the runner has a scheduler."""
        running: set[str] = set()
        finished: set[str] = set()

        def one(entry: LabelledRun) -> Result:
            def progress(stage: str, fraction: float, seconds_left: float | None) -> None:
                self.overlapped |= len(running) > 1
                if self.overlapped:
                    self.progress("runs finished", len(finished) / len(entries), None)
                else:
                    self.progress(entry.label, fraction, seconds_left)

            running.add(entry.label)
            result = self._finish(entry, progress)
            running.remove(entry.label)
            finished.add(entry.label)
            return result

        self.has_work = True
        with self._guard():
            return self._runner.map(one, entries)

    def time(self, entry: LabelledRun) -> float:
        """The seconds that a run takes."""
        return self.run_once(entry).seconds

    def run_once(self, entry: LabelledRun) -> Result:
        """Nothing of it is kept."""
        self.announce(entry.label)
        with self._guard():
            return self._timed(entry, None, None)

    def key(self, entry: LabelledRun) -> str:
        """The same for runs that may stand for each other, whatever has been upgraded since."""
        job = self._runner.job(entry.analysis, replace(entry.settings, threads=None))
        releases = {name: was for name, was in self.releases.items() if name in job.releases}
        return digest(entry.label, replace(job, releases=releases))

    def remember(self, key: str, kind: type[T], make: Callable[[], T]) -> T:
        """What `make` gives, or gave for this key before an interruption."""
        value = self._recall(key, kind)
        if value is None:
            value = make()
            self._keep(key, value)
            self.has_work = True
        return value

    def _first_releases(self) -> dict[str, str]:
        installed = installed_releases(self.registry)
        if not self.has_work:
            return installed
        if stated := self._recall(_RELEASES, dict[str, str]):
            return stated
        for folder in filter(has_job, self._store.folder.glob("*/")):
            with suppress(InputError), Checkpoint(folder) as under_way:
                if job := under_way.read_job():
                    return job.releases
        return installed | {DISTRIBUTION: _FIRST_RELEASE}

    def _finish(self, entry: LabelledRun, progress: Progress) -> Result:
        key = self.key(entry)
        folder = self._store.folder / key

        def run() -> Result:
            result = self._timed(entry, progress, folder)
            return replace(result, analysis=replace(entry.analysis, partitions=()))  # no data

        result = self.remember(key, Result, run)
        discard(folder)
        self.plugins.update(result.plugins)
        return replace(result, analysis=entry.analysis)

    def _timed(self, entry: LabelledRun, progress: Progress | None, folder: Path | None) -> Result:
        """Compiling is left out, since it falls on whichever method happens to go first."""
        self.check([entry])
        with CompilationWatch() as compiling:
            result = self._runner.run(entry.analysis, entry.settings, progress, folder)
        return replace(result, seconds=max(result.seconds - compiling.seconds, 0.0))

    def _recall(self, key: str, kind: type[T]) -> T | None:
        with suppress(msgspec.DecodeError):  # as from no bytes, or those of another release
            return unpack(self._store.get(key) or b"", kind)
        return None

    def _keep(self, key: str, value: object) -> None:
        self._store.put(key, pack(value), 0.0)
        self._store.save()


@contextmanager
def run_set_in(folder: Path, runner: Runner, seed: int | None, guard: Guard) -> Iterator[RunSet]:
    """The folder holds the work until the block ends well. Without a seed, that work's is used."""
    with runner.checkpoint(folder) as store:
        run_set = RunSet(runner, store, seed, guard)
        try:
            yield run_set
        except AsmcError:
            if not run_set.has_work:
                store.clear()
            raise
        for abandoned in filter(has_job, list(folder.glob("*/"))):
            discard(abandoned)
        store.clear()
