"""The connection to a Dask scheduler: sends each analysis once, and requests to idle workers."""

import logging
import os
import queue
import threading
import time
import uuid
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Self

import cloudpickle
from distributed import Client, Future, KilledWorker
from distributed.client import ClosedClientError
from distributed.comm import CommClosedError, resolve_address

from asmc_bridge.chain.mover import Mover
from asmc_bridge.errors import InputError, PluginError
from asmc_bridge.execution import remote
from asmc_bridge.execution.digests import digest, digest_moves, split_digest
from asmc_bridge.extension.registry import DISTRIBUTION

_log = logging.getLogger(__name__)

_RECOUNT_SECONDS, _PATIENCE_SECONDS = 1.0, 10.0


@dataclass
class SentMover:
    """A mover spec that the scheduler has, and what the replies have shown about it.

    Attributes:
        opened_by: The workers that are known to have built its mover.
    """

    spec: Future
    name: str = field(default_factory=lambda: uuid.uuid4().hex)
    opened_by: set[str] = field(default_factory=set)
    work: int = 0
    proposals: int = 0

    @property
    def proposal_seconds(self) -> float:
        """Roughly, on one core; 0 until it is known."""
        return 1e-9 * self.work / self.proposals if self.proposals else 0.0


class Link:
    """Any thread may use it.

    Args:
        scheduler: An address, or a client, which then stays the caller's to close.
    """

    def __init__(self, scheduler: object, plugins: Iterable[object]) -> None:
        self._plugins = tuple(map(_portable, plugins))
        self._owns_client = not isinstance(scheduler, Client)
        self.client = scheduler if isinstance(scheduler, Client) else _connect(scheduler)
        self._sent_movers: dict[str, SentMover] = {}
        self._threads: dict[str, int] = {}
        self._counted = -_RECOUNT_SECONDS
        self._empty_since: float | None = time.monotonic()
        self._load: Counter[str | None] = Counter()
        self._lock = threading.Lock()
        self._closed = False

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        if self._sent_movers and self.client.status == "running":
            names = [sent.name for sent in self._sent_movers.values()]
            with suppress(OSError):
                self.client.run(remote.forget, names, on_error="ignore")
        self._sent_movers.clear()
        if self._owns_client:
            self.client.close()

    def send_mover(self, mover: Mover, likelihood: str) -> SentMover:
        """Runs of one analysis share one, whatever their seeds and methods."""
        analysis, moves = mover.posterior.analysis, digest_moves(mover.selection)
        key = digest(split_digest(analysis), likelihood, mover.precision, moves)
        with self._lock:
            if key not in self._sent_movers:
                self._check_scheduler()
                spec = remote.MoverSpec(analysis, self._plugins, likelihood, mover.precision, moves)
                self._sent_movers[key] = SentMover(self.hold(spec))
            return self._sent_movers[key]

    def hold(self, value: object) -> Future:
        """Send something once, for any number of requests to use."""
        content, key = cloudpickle.dumps(value), f"asmc-data-{uuid.uuid4().hex}"
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(remote.hold, content, key=key)

    def worker_threads(self) -> dict[str, int]:
        """Each worker's threads. Workers may come and go at any time."""
        with self._lock:
            if self._closed or self.client.status != "running":
                raise CancelledError
            now = time.monotonic()
            if now - self._counted >= _RECOUNT_SECONDS:
                threads = self.client.nthreads()
                self._check_workers([*threads.keys() - self._threads.keys()])
                self._threads, self._counted = threads, now
            if self._threads:
                self._empty_since = now
            elif self._empty_since and now - self._empty_since > _PATIENCE_SECONDS:
                _log.warning("the scheduler has no workers; waiting for one")
                self._empty_since = None
            return self._threads

    def assign(self) -> str | None:
        """The least busy worker. Left to itself, Dask would prefer the one that has the data."""
        with self._lock:
            threads = self._threads
            worker = min(threads, key=lambda w: self._load[w] / threads[w], default=None)
            self._load[worker] += 1
            return worker

    def release(self, worker: str | None) -> None:
        with self._lock:
            self._load[worker] -= 1

    def _check_scheduler(self) -> None:
        try:
            found = self.client.run_on_scheduler(version, DISTRIBUTION)
        except PackageNotFoundError as error:
            found = error
        _require_same_release("the scheduler", found)

    def _check_workers(self, workers: list[str]) -> None:
        """Without the package, a worker would die on its first request and give no reason."""
        if workers:
            answers = self.client.run(version, DISTRIBUTION, workers=workers, on_error="return")
            for worker, found in answers.items():
                _require_same_release(f"the worker {worker}", found)


def _require_same_release(who: str, found: object) -> None:
    """Any other error is that of a worker which has just been lost."""
    if isinstance(found, str | PackageNotFoundError) and found != (ours := version(DISTRIBUTION)):
        has = f"{DISTRIBUTION} {found}" if isinstance(found, str) else f"no {DISTRIBUTION}"
        raise InputError(f"{who} has {has}; install release {ours} there, as it is here")


@dataclass(frozen=True)
class _Unanswered:
    request: remote.Request
    held: Future
    worker: str | None


class Requests:
    """One thread's requests that are yet to be answered. Leaving it withdraws them."""

    def __init__(self, link: Link, sent: SentMover) -> None:
        self._link, self._sent = link, sent
        self._unanswered: dict[Future, _Unanswered] = {}
        self._answered: queue.SimpleQueue[Future] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for future, unanswered in self._unanswered.items():
            self._link.release(unanswered.worker)
            future.release()

    def __len__(self) -> int:
        return len(self._unanswered)

    def send(self, request: remote.Request, held: Future, with_spec: bool = False) -> None:
        sent, worker = self._sent, self._link.assign()
        future = self._link.client.submit(
            remote.serve,
            request,
            held,
            sent.name,
            sent.spec if with_spec or worker not in sent.opened_by else None,
            key=f"asmc-{type(request).__name__.lower()}-{uuid.uuid4().hex}",
            workers=worker,
            allow_other_workers=worker is not None,
        )
        self._unanswered[future] = _Unanswered(request, held, worker)
        future.add_done_callback(self._answered.put)

    def receive(self) -> tuple[Any, remote.Reply] | None:
        """A request and its reply; `None` if there is none within a second or so."""
        self._link.worker_threads()
        try:
            future = self._answered.get(timeout=_RECOUNT_SECONDS)
        except queue.Empty:
            return None
        unanswered, sent = self._unanswered.pop(future), self._sent
        self._link.release(unanswered.worker)
        reply: remote.Reply | None = future.result()
        future.release()
        if reply is None:
            self.send(unanswered.request, unanswered.held, with_spec=True)
            return None
        sent.opened_by.add(reply.worker)
        sent.work += reply.tally.work
        sent.proposals += reply.tally.proposals
        return unanswered.request, reply


@contextmanager
def explained() -> Iterator[None]:
    """Put Dask's failures into words."""
    try:
        yield
    except KilledWorker as error:
        raise InputError(
            f"{error.allowed_failures + 1} workers died on one task; see their logs, "
            "and whether they have enough memory"
        ) from error
    except (CancelledError, CommClosedError, ClosedClientError) as error:
        raise InputError("the connection to the Dask scheduler was lost") from error


def _connect(address: object) -> Client:
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"{address!r} is neither a Dask client nor a scheduler's address")
    try:
        resolve_address(address)  # a client takes a minute to give up on a malformed one
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _portable(plugin: object) -> object:
    if isinstance(plugin, str | os.PathLike):
        return remote.PluginSource(Path(plugin).name, Path(plugin).read_bytes())
    try:
        cloudpickle.dumps(plugin)
    except Exception as error:
        name = getattr(plugin, "name", plugin)
        raise PluginError(
            f"the plugin {name!r} cannot be sent to workers: {error}; give it as a file"
        ) from error
    return plugin
