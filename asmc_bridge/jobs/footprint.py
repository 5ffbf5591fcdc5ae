"""About how much memory a run will take, and how many threads that leaves room for.

## What a run holds

A pattern is a distinct column. For DNA in double precision, halved in single, a run holds this many
bytes:

- **Python, libraries and compiled code**: about 220 MB.
- **The matrix**: 4 for each taxon and site, and 4 for each taxon and pattern; up to 20 a cell while
  loading.
- **Tips, shared by the threads**: 40 × taxa × patterns, or 24 in single.
- **Partial likelihoods, for each thread**: 40 × patterns × rate categories, twice for each taxon.
- **Parsimony sets, for each thread**: 2.5 × taxa × informative sites, of 4,000 at most.
- **A particle**: 24 × taxa, or more with clocks or unlinked lengths; held up to four times.

For protein, 40 becomes 168, and 2.5 becomes 13. Once a partial for every node would pass 256 MiB, a
thread keeps about 200 MB of them, or an eighth if that is more, and computes the others again when
it needs them. `--precision auto` holds both precisions while it compares them, so on large data
`--precision double` can take less.

The estimate is of the built-in likelihood, on this machine: Dask workers are not checked. The
default method sizes its later stages as it goes, so a tight `--tolerance` or a long `--time-limit`
on hundreds of taxa can take more than was estimated.
"""

import logging
import math
from dataclasses import dataclass

from asmc_bridge.chain.buffers import plan_buffers
from asmc_bridge.chain.selection import Selection
from asmc_bridge.errors import InputError
from asmc_bridge.estimators.fitted.states import most_states
from asmc_bridge.extension.evaluators import TreeEvaluator
from asmc_bridge.machine import resources as machine
from asmc_bridge.machine.resources import Room, format_bytes
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import Settings, sizes

_log = logging.getLogger(__name__)

_MOST = {
    "budget": 10**15,
    "sweeps": 10**9,
    "particles": 10**7,
    "steps": 10**7,
    "islands": 10**5,
    "chains": 1000,
    "threads": 4096,
}

# The compiled code and the libraries that are still to be loaded.
_CODE_BYTES = 60_000_000
# A population takes this many times its size while it is resampled, saved or summarised.
_COPIES = 4
# How many times the size of its sample it takes to fit a reference, and to keep earlier rounds'.
_FIT_COPIES = 11


@dataclass(frozen=True)
class Footprint:
    """Bytes, besides those in use already.

    Attributes:
        data: The tips, whatever the number of threads.
        partials: For each thread, with its moves' memory.
        particles: At the stage that holds the most, on one thread.
        most_particles: The same on any number, of which each may hold an `island` of its own.
    """

    data: int
    partials: int
    particles: int
    island: int
    most_particles: int

    def particles_on(self, threads: int) -> int:
        return max(self.particles, min(threads * self.island, self.most_particles))

    def total(self, threads: int) -> int:
        return _CODE_BYTES + self.data + threads * self.partials + self.particles_on(threads)

    def spare(self, room: Room, threads: int) -> float:
        """Negative if the run does not fit."""
        return room.free - self.total(threads) - threads * room.per_thread


def estimate_footprint(posterior: Posterior, selection: Selection, settings: Settings) -> Footprint:
    """An evaluator is taken to need what the native kernel does, unless it takes whole trees."""
    evaluator = posterior.evaluator
    precisions = [name for name in evaluator.precisions if settings.precision in ("auto", name)]
    whole_tree = isinstance(evaluator, TreeEvaluator)
    plans = [] if whole_tree else [plan_buffers(posterior, name) for name in precisions]
    # One more slot stands for the sites' likelihoods.
    buffers = [(plan.slots + 1) * plan.slot_bytes for plan in plans]
    tips, partials = sum(plan.tip_bytes for plan in plans), max(buffers, default=0)
    # To choose between two precisions, the second is tried beside the first.
    data = tips + (buffers[precisions.index("double")] if len(plans) > 1 else 0)
    if settings.method == "subsampling":  # each island lays out the sites that are in so far
        partials += partials + max((plan.tip_bytes for plan in plans), default=0)
    memory = _move_memory(posterior)
    with_memory = sum(choice.move.memory is not None for choice in selection.choices)
    partials += with_memory * memory
    data += bool(with_memory) * memory  # while a thread's copy is made

    particle = sum(array.nbytes for array in vars(posterior.blank(1)).values())
    least = _FIT_COPIES * most_states(posterior) * settings.fitted
    on_one, on_any = (
        particle * max(_COPIES * _population(selection, settings, threads), least)
        for threads in (1, math.inf)
    )
    return Footprint(data, partials, on_one, particle * _COPIES * (settings.particles or 0), on_any)


def _move_memory(posterior: Posterior) -> int:
    """A move that has a memory is taken to need what parsimony does, if every site informs it.

    That is a bit for each state of each site: at every tip, and both ways along every branch.
    """
    bits = sum(
        int(p.characters.max(initial=0)).bit_length() * p.sites
        for p in posterior.analysis.partitions
    )
    return 5 * posterior.taxa * bits // 8


def _population(selection: Selection, settings: Settings, threads: float) -> int:
    """The most particles at once. A forest is about as large as a tree."""
    method, particles, islands = settings.method, settings.particles, settings.islands
    if method in ("mcmc", "ss", "lis"):
        tour = max(selection.tour(False), 1)  # a chain's states are usually a quarter of it apart
        states = (settings.budget or sizes.USUAL_TOURS * tour) / (settings.sweeps or tour / 4)
        # Only the cold chain's states are kept, or one stone's.
        chains, stones = settings.chains or sizes.MCMC_CHAINS, settings.iterations or sizes.STONES
        return min(int(states / (chains if method == "mcmc" else stones)), sizes.KEPT)
    if method == "csmc":
        particles = particles or (1 if settings.limited else sizes.CSMC_PARTICLES)
        islands = islands or sizes.CSMC_ISLANDS
    elif settings.fitted_asmc:
        particles, islands = particles or 1, islands or sizes.ISLANDS
    else:
        return (particles or sizes.SMC_PARTICLES) * (islands or 1)
    # These two thin an island as it ends.
    return max(
        particles * int(min(islands, threads)), min(particles * islands, sizes.KEPT), islands
    )


def choose_threads(posterior: Posterior, selection: Selection, settings: Settings) -> int:
    """The user's number of threads, or else as many of the cores as there is memory for.

    Raises:
        InputError: A setting is past its limit, or the run cannot fit.
    """
    for name, limit in _MOST.items():
        if (value := getattr(settings, name) or 0) > limit:
            raise InputError(f"{name} must be at most {limit:,}, not {value:,}")
    wanted = settings.threads or machine.available_cores()
    footprint = estimate_footprint(posterior, selection, settings)
    room = min(machine.rooms(), key=lambda room: footprint.spare(room, wanted), default=None)
    if room is None or footprint.spare(room, wanted) >= 0:
        return wanted
    fitting = next((n for n in range(wanted - 1, 0, -1) if footprint.spare(room, n) >= 0), 0)
    if fitting and settings.threads is None:
        _log.warning("Using %d of the %d cores, because %s.", fitting, wanted, room)
        return fitting
    raise InputError(_shortage(footprint, room, settings, fitting))


def _shortage(footprint: Footprint, room: Room, settings: Settings, fitting: int) -> str:
    threads = settings.threads or 1
    if fitting:
        remedies = [f"--threads {fitting}"]
    elif footprint.particles_on(threads) > footprint.total(1) / 2:
        remedies = [f"fewer --{n}" for n in ("particles", "islands") if getattr(settings, n)]
    else:
        # Single precision would save more, but is not known to be accurate enough.
        remedies = ["--precision double"] * (settings.precision == "auto")
        remedies.append("fewer sites or rate categories")
    needed = footprint.total(threads) + threads * room.per_thread
    return (
        f"this run needs about {format_bytes(needed)} of memory on {threads} "
        f"thread{'s' * (threads > 1)} ({format_bytes(footprint.data)} for the data, "
        f"{format_bytes(footprint.partials)} for each thread and "
        f"{format_bytes(footprint.particles_on(threads))} for particles), but {room}; "
        f"try {', '.join(remedies or ['fewer taxa'])}, or more memory"
    )
