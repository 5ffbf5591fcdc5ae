"""What an experiment works with: its size, and runs that are made once and then remembered."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.common import Log, Row
from benchmarks.paper import runs
from benchmarks.paper.runs import Data, Run

K = TypeVar("K")
T = TypeVar("T")


class Unfinished(Exception):
    """Some of an experiment's runs failed, or have not been made."""


@dataclass(frozen=True)
class Table:
    """Rows whose keys are the header, and a note that says how they were measured."""

    rows: list[Row]
    note: str


@dataclass(frozen=True)
class Experiment:
    """`finding` is what the paper reports, and where. `needs` are files in the data folder."""

    name: str
    finding: str
    perform: Callable[["Lab"], list[Table]]
    needs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Lab:
    """Makes runs in a pool of processes, unless the log already has them.

    Attributes:
        full: Whether to run at the paper's sizes, with its moves.
        scale: Multiplies each number of repeats.
    """

    log: Log
    pool: Executor
    shared: Path
    full: bool
    scale: float

    def pick(self, small: T, full: T) -> T:
        return full if self.full else small

    def repeats(self, small: int, full: int) -> int:
        return max(round(self.scale * self.pick(small, full)), min(self.pick(small, full), 2))

    def annealing(self, data: Data | str, small: tuple[int, float], full: tuple[int, float]) -> Run:
        """A run from the prior. Each size is a number of particles and a β."""
        return as_in_paper(data, *full) if self.full else in_tours(data, *small)

    def measure(
        self, wanted: Mapping[K, Run], seeds: int = 1, alone: bool = False
    ) -> dict[K, list[Row]]:
        """Each run's rows, one for each seed. If `alone`, no two runs are made at once."""
        repeated = {key: seeded(run, seeds) for key, run in wanted.items()}
        return self.measure_groups(repeated, alone)

    def measure_groups(
        self, wanted: Mapping[K, Sequence[Run]], alone: bool = False
    ) -> dict[K, list[Row]]:
        """Each group's rows, one for each run."""
        tasks = {key: [asdict(run) for run in group] for key, group in wanted.items()}
        distinct = list({repr(task): task for group in tasks.values() for task in group}.values())
        for batch in [[task] for task in distinct] if alone else [distinct]:
            self.log.fill(batch, partial(runs.measure, self.shared), executor=self._borrow)
        if missing := [task for task in distinct if not self.log.select(**task)]:
            raise Unfinished(f"{len(missing)} of {len(distinct)} runs in one stage have no result")
        return {key: [self.log.select(**t)[-1] for t in group] for key, group in tasks.items()}

    def fitted(self, data: Data) -> Row:
        """A default run, whose log Z stands in for the true one."""
        return self.measure({data: Run(data).but(tolerance=0.3)})[data][0]

    def _borrow(self, jobs: int) -> Executor:
        return _Borrowed(self.pool)


class _Borrowed(Executor):
    """A pool that outlives its borrower, so that its processes start up only once."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool

    def submit(self, function: Callable[..., T], /, *args: Any, **keywords: Any) -> Future[T]:
        return self._pool.submit(function, *args, **keywords)


def seeded(run: Run, seeds: int) -> list[Run]:
    return [replace(run, seed=run.seed + offset) for offset in range(seeds)]


def in_tours(data: Data | str, particles: int, beta: float) -> Run:
    """From the prior with the default moves, which tour the tree in every iteration."""
    return Run(
        data, {"moves": "auto"}, {"reference": "prior", "particles": particles, "beta": beta}
    )


def as_in_paper(data: Data | str, particles: int, beta: float) -> Run:
    """From the prior with the paper's moves, one for each particle in each iteration."""
    run = in_tours(data, particles, beta).but(sweeps=1, resampling="multinomial")
    return replace(run, options={"moves": "paper"})


def deterministic(run: Run, iterations: int) -> Run:
    """The same run with φ = (r / R)³ in place of its β."""
    kept = {name: value for name, value in run.settings.items() if name != "beta"}
    return run.instead(**kept, method="dsmc", steps=iterations)
