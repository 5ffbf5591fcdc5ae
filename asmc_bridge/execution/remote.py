"""A Dask worker's side: it keeps a mover for each analysis, and answers requests with it."""

import pathlib
import pickle
import threading
import time
from contextlib import nullcontext
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from distributed import get_worker

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.chain.tally import Tally
from asmc_bridge.compiled.record import Floats
from asmc_bridge.errors import AsmcError, PluginError
from asmc_bridge.execution.digests import digest, digest_moves
from asmc_bridge.execution.packing import pack, unpack
from asmc_bridge.execution.task import Task, TaskContext, TaskProgress, advance, unpack_progress
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.blas import one_blas_thread
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import Settings

# A mover holds partial likelihoods, so one that has been idle this long makes way for others.
_IDLE_SECONDS = 120.0


@dataclass(frozen=True)
class PluginSource:
    """A plugin file, for workers that cannot see the client's disk."""

    name: str
    source: bytes


@dataclass(frozen=True)
class MoverSpec:
    """What a worker builds a mover from. It must have the client's `moves`."""

    analysis: Analysis
    plugins: tuple[object, ...]
    likelihood: str
    precision: str
    moves: str


@dataclass(frozen=True)
class Slice:
    """A request to advance one run of a task.

    Attributes:
        progress: Packed, so that a slice which is done twice starts twice from the same state.
        elapsed: The seconds that the whole run had taken when this was sent.
        crowded: Whether the worker's other threads have slices of their own.
    """

    settings: Settings
    number: int
    progress: bytes | None
    elapsed: float
    seconds: float
    crowded: bool

    def answer(self, mover: Mover, task: Task[Any]) -> tuple[TaskProgress[Any], Tally]:
        started, done = time.monotonic(), [mover.no_tally]
        before = unpack_progress(self.progress, task) if self.progress else None

        def report(tally: Tally) -> None:
            done[0] += tally

        context = TaskContext(
            mover,
            self.settings,
            lambda: self.elapsed + time.monotonic() - started,
            report,
            before.tally if before else mover.no_tally,
        )
        with mover.workers.alone() if self.crowded else nullcontext():
            progress = advance(task, context, self.number, before and before.state, self.seconds)
        return progress, done[0]


@dataclass(frozen=True)
class Share:
    """A request to move the particles of a population from index `first` on, which are packed."""

    particles: bytes
    first: int
    phi: float
    moves: int
    steps: Floats
    key: int

    def answer(self, mover: Mover, path: Path) -> tuple[Particles, Tally]:
        own = unpack(self.particles, Particles)
        indices = np.arange(self.first + len(own))
        padded = own.take(np.maximum(indices - self.first, 0))
        tally = mover.move(padded, path, self.phi, self.moves, self.steps, self.key, self.first)
        return padded.take(indices[self.first :]), tally


Request = Slice | Share


@dataclass(frozen=True)
class Reply:
    """What was asked for, packed; and the work of this request alone."""

    content: bytes
    tally: Tally
    worker: str


_movers: dict[str, tuple[Mover, float]] = {}
_lock = threading.Lock()
_pool = cache(Workers)


def hold(content: bytes) -> bytes:
    """As a Dask task, unlike scattered data, its result outlives the workers that have it."""
    return content


def serve(request: Request, held: bytes, name: str, spec: bytes | None) -> Reply | None:
    """`None` if this worker needs the spec of this name, and was not given it."""
    mover = _mover(name, spec)
    if mover is None:
        return None
    with one_blas_thread():
        content, tally = request.answer(mover, pickle.loads(held))
    return Reply(pack(content), tally, get_worker().address)


def forget(names: list[str]) -> None:
    for name in names:
        _movers.pop(name, None)


def _mover(name: str, spec: bytes | None) -> Mover | None:
    with _lock:
        now = time.monotonic()
        mover, _ = _movers.pop(name, (None, None))
        forget([other for other, (_, used) in list(_movers.items()) if now - used > _IDLE_SECONDS])
        if mover is None and spec is not None:
            try:
                mover = _build(spec)
            except AsmcError as error:
                raise type(error)(f"on the worker {get_worker().address}: {error}") from error
        if mover is not None:
            _movers[name] = mover, time.monotonic()
        return mover


def _build(content: bytes) -> Mover:
    try:
        spec: MoverSpec = pickle.loads(content)
    except (ImportError, AttributeError) as error:
        raise PluginError(f"{error}; install the plugin there, or give it as a file") from error
    registry = Registry(_as_file(p) if isinstance(p, PluginSource) else p for p in spec.plugins)
    posterior = Posterior(spec.analysis, registry, spec.likelihood)
    selection = select_moves(spec.analysis, posterior.free, registry)
    if digest_moves(selection) != spec.moves:
        raise PluginError("the moves differ from those here; install the same plugins")
    return Mover(posterior, selection, spec.precision, _pool(get_worker().state.nthreads))


def _as_file(plugin: PluginSource) -> pathlib.Path:
    path = pathlib.Path(get_worker().local_directory, f"asmc-{digest(plugin)}", plugin.name)
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(plugin.source)
    return path
