"""A piece of sampling that can stop between any two of its steps, and go on anywhere."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, Protocol, TypeVar, runtime_checkable

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.tally import Tally
from asmc_bridge.compiled.record import Floats
from asmc_bridge.execution.packing import unpack
from asmc_bridge.model.particles import Particles
from asmc_bridge.settings import Settings
from asmc_bridge.smc.randomness import Stream

S = TypeVar("S")


@dataclass
class TaskContext:
    """All that a task may use, wherever it runs.

    Attributes:
        clock: The seconds that the whole run has taken. Only a time limit may read it.
        report: Is told of work as soon as it is done.
        tally: What this task has done, from its very start.
    """

    mover: Mover
    settings: Settings
    clock: Callable[[], float]
    report: Callable[[Tally], None]
    tally: Tally

    def random(self, *names: int | str) -> Stream:
        assert self.settings.seed is not None
        return Stream(self.settings.seed, *names)

    def evaluate(self, particles: Particles, path: Path) -> None:
        self.count(self.mover.evaluate(particles, path))

    def move(
        self, particles: Particles, path: Path, phi: float, moves: int, steps: Floats, key: int
    ) -> Tally:
        return self.count(self.mover.move(particles, path, phi, moves, steps, key))

    def count(self, tally: Tally) -> Tally:
        self.tally += tally
        self.report(tally)
        return tally


class Task(Protocol[S]):
    """A frozen dataclass of plain data. It stands for any number of independent runs."""

    @property
    def state_type(self) -> type[S]:
        """A dataclass of numbers, arrays and their containers."""

    def run(self, context: TaskContext, number: int, state: S | None) -> Iterator[S]:
        """Yield the state after each step; the last is the outcome.

        Given a state that it once yielded, it must go on exactly as it would have then. It may
        change a state in place once it is asked for the next.
        """


@runtime_checkable
class Divisible(Protocol):
    """A task that does its work in `TaskContext.move`, so that machines can share a step."""

    @property
    def step_proposals(self) -> int:
        """About how many a step makes; 0 if its steps cannot be shared after all."""


@dataclass(frozen=True)
class TaskProgress(Generic[S]):
    """How far one run of a task has come."""

    state: S
    tally: Tally
    finished: bool


def unpack_progress(data: bytes, task: Task[S]) -> TaskProgress[S]:
    return unpack(data, TaskProgress[task.state_type])  # type: ignore[name-defined]


def advance(
    task: Task[S], context: TaskContext, number: int, state: S | None, seconds: float
) -> TaskProgress[S]:
    """Take steps until the task ends or this much time has gone."""
    until = time.monotonic() + seconds
    for state in task.run(context, number, state):  # noqa: B020
        if time.monotonic() >= until:
            return TaskProgress(state, context.tally, False)
    assert state is not None, "a task must yield at least once"
    return TaskProgress(state, context.tally, True)
