"""An executor on Dask's workers. It hands out slices of runs, or shares of a step's particles.

Each reply brings a run's state back, so progress and checkpoints work as they do on threads, and
a lost worker costs only the requests that it had. Dask does those again by itself.

## What a cluster spreads

- **Independent runs: the default method's groups of chains, and islands**: In slices, which grow to
  about a second over the first half minute. Each reply brings the run's state back, for progress
  and the checkpoint.
- **A lone annealing run, or the burn-in**: Its worker's threads share the particles. If workers are
  idle and a step is long, so do several workers.
- **Repeats and models**: Up to 16 at once, each spread as above.
- **Fitting a reference, summaries, files, and MrBayes under `asmc compare`**: On the client.

One run of `ss`, `lis`, `mcmc`, `subsampling` or `csmc` stays on one worker. Give those more
`--islands`.

- **A worker is lost**: Its slices are done again elsewhere, with the same result.
- **A worker joins**: It gets work within a second or so.
- **There are no workers**: The run waits, and says so after 10 s.
- **Four workers die on one task, or the scheduler is lost**: Exit status 2. The checkpoint is
  whole, so `asmc resume` goes on, with or without a cluster.

## What limits scaling

`python -m benchmarks.cluster` counts the tasks and messages of a default run, and times two workers
against one. The data leave the client once, and a task once for each round. A state goes out and
back with each slice, and grows with the taxa and the trees recorded, but not with the sites.
Nothing larger than two workers has been measured, so what follows is reckoned.

1. **The default method has 32 chains,** and its rounds come one after another, with a fit on the
   client between them. Chains form 2 to 32 groups, more the longer their steps, and a group stays
   on one worker. So a run gains nothing beyond 32 cores, and a small one little beyond a few.
2. **More cores need more runs:** the repeats and models of a comparison, or many `--islands`.
3. **Every state passes through the client.** 1,000 single-threaded workers with islands of 31 kB
   would send it 1,000 replies and exchange 62 MB each second. So slices are lengthened to keep to
   50 a second and 20 MB/s. At 1,000 runs at once a slice is 20 s, and a run must last minutes to
   gain from them.
4. **Sharing a step costs a round trip.** A step of T seconds goes to at most √(T / 0.01) workers:
   10 for a step of a second. Threads inside a worker have no such cost, so prefer few workers with
   many threads. Plugins in plain Python hold the GIL, and want the opposite: one thread for each
   worker.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any

import numpy as np

from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.tally import Tally
from asmc_bridge.compiled.record import Floats
from asmc_bridge.execution.link import Link, Requests, SentMover, explained
from asmc_bridge.execution.packing import pack, unpack
from asmc_bridge.execution.remote import Share, Slice
from asmc_bridge.execution.runner import SLICE_SECONDS, Batch, on_threads
from asmc_bridge.execution.task import Divisible, TaskProgress, unpack_progress
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import Particles

# Each thread has a second slice waiting, to hide the round trip.
_SLICES_FOR_A_THREAD = 2
# All states pass through the client. Slices are made longer to keep within these rates.
_BYTES_A_SECOND, _SLICES_A_SECOND = 20e6, 50
# About what a request and its reply take. Long slices waste time too, while workers wait for the
# last of a batch. In a batch of T seconds, the two wastes are least with slices of √(T · this).
_ROUND_TRIP_SECONDS = 0.03
#: About what each further share adds to a step. So n shares of T seconds take T/n + n times this.
SHARE_SECONDS = 0.01

Progresses = dict[int, TaskProgress[Any] | None]


class Cluster:
    """An `Executor`. Several threads may call it at once.

    Args:
        scheduler: An address, or a client, which then stays the caller's to close.
    """

    def __init__(self, scheduler: object, plugins: Iterable[object]) -> None:
        self._link = Link(scheduler, plugins)
        self._batches: set[int] = set()
        self.close = self._link.close

    def __call__(self, batch: Batch) -> list[TaskProgress[Any] | None]:
        progresses = {number: batch.recall(number) for number in batch.numbers}
        waiting = deque(n for n, known in progresses.items() if not (known and known.finished))
        if waiting:
            self._batches.add(id(batch))
            try:
                with explained():
                    sent = self._link.send_mover(batch.mover, batch.settings.likelihood)
                    self._in_slices(batch, sent, progresses, waiting)
                    if waiting:
                        self._in_shares(batch, sent, progresses, list(waiting))
            finally:
                self._batches.remove(id(batch))
        return list(progresses.values())

    def _in_slices(
        self, batch: Batch, sent: SentMover, progresses: Progresses, waiting: deque[int]
    ) -> None:
        """Until the runs have ended, or are so few that their steps are better divided."""
        task = None
        with Requests(self._link, sent) as requests:
            while runs := len(waiting) + len(requests):
                threads = sum(self._link.worker_threads().values())
                if self._shares(batch, sent, runs) > 1:
                    if not requests:
                        return
                elif waiting and len(requests) < _SLICES_FOR_A_THREAD * max(threads, 1):
                    number = waiting.popleft()
                    if progresses[number] or batch.may_start(number):
                        task = task or self._link.hold(batch.task)
                        requests.send(self._slice(batch, number, progresses, runs, threads), task)
                    continue
                if answered := requests.receive():
                    request, reply = answered
                    progress = unpack_progress(reply.content, batch.task)
                    progresses[request.number] = progress
                    batch.account.add(reply.tally)
                    batch.record(request.number, progress)
                    if not progress.finished:
                        # Runs take turns, so that they end together. Under a time limit too few
                        # would end at all.
                        again = waiting.appendleft if batch.settings.time_limit else waiting.append
                        again(request.number)

    def _slice(
        self, batch: Batch, number: int, progresses: Progresses, runs: int, threads: int
    ) -> Slice:
        packed = pack(progresses[number]) if progresses[number] else None
        runs *= len(self._batches)
        cost = max(1 / _SLICES_A_SECOND, 2 * len(packed or b"") / _BYTES_A_SECOND)
        elapsed = batch.account.seconds  # a batch is about as long as all that came before it
        usual = min(math.sqrt(max(elapsed, 0.0) * _ROUND_TRIP_SECONDS), SLICE_SECONDS)
        seconds = max(usual, min(runs, threads) * cost)
        return Slice(batch.settings, number, packed, elapsed, seconds, crowded=runs >= threads)

    def _shares(self, batch: Batch, sent: SentMover, runs: int) -> int:
        """Among how many workers a step of each run is best divided."""
        workers = self._link.worker_threads()
        if not (workers and isinstance(batch.task, Divisible)):
            return 1
        seconds = batch.task.step_proposals * sent.proposal_seconds / max(workers.values())
        return int(
            min(len(workers) / (runs * len(self._batches)), math.sqrt(seconds / SHARE_SECONDS))
        )

    def _in_shares(
        self, batch: Batch, sent: SentMover, progresses: Progresses, numbers: list[int]
    ) -> None:
        """The runs are steered from here, and only their moves are made on the workers."""

        def shares() -> int:
            return max(self._shares(batch, sent, len(numbers)), 1)

        with Workers(len(numbers)) as steering:
            mover = _SharingMover(batch.mover, steering, self._link, sent, shares)
            rest = replace(batch, numbers=numbers, mover=mover, recall=progresses.get)
            progresses.update(zip(numbers, on_threads(rest), strict=True))


class _SharingMover(Mover):
    """A particle's randomness depends on its index alone, so the shares change no result."""

    def __init__(
        self,
        like: Mover,
        steering: Workers,
        link: Link,
        sent: SentMover,
        shares: Callable[[], int],
    ) -> None:
        super().__init__(like.posterior, like.selection, like.precision, steering)
        self._link, self._sent, self._shares = link, sent, shares
        self._paths: dict[int, tuple[Path, Any]] = {}

    def move(
        self,
        particles: Particles,
        path: Path,
        phi: float,
        moves: int,
        steps: Floats,
        key: int,
        first: int = 0,
    ) -> Tally:
        if id(path) not in self._paths:
            self._paths[id(path)] = path, self._link.hold(path)
        count = min(self._shares(), len(particles) - first)
        cuts = np.linspace(first, len(particles), count + 1).astype(int).tolist()
        tally = self.no_tally
        with Requests(self._link, self._sent) as requests:
            for start, end in pairwise(cuts):
                packed = pack(particles.take(np.arange(start, end)))
                requests.send(
                    Share(packed, start, phi, moves, steps, key), self._paths[id(path)][1]
                )
            while requests:
                if answered := requests.receive():
                    share, reply = answered
                    moved = unpack(reply.content, Particles)
                    rows = slice(share.first, share.first + len(moved))
                    for field in fields(Particles):
                        getattr(particles, field.name)[rows] = getattr(moved, field.name)
                    tally += reply.tally
        return tally
