"""Estimators that run one chain at each of a few fixed values of φ, the stones.

Stepping stone (Xie et al. 2011) weights each stone's states up to the next stone. It is biased,
as its chains do not start in equilibrium. Linked importance sampling (Neal 2005) weights the
states of two neighbours to the midpoint between them, and has the two chains share one state.
That makes it unbiased, however short the chains.

At φ = 0 both take exact draws, which is the best that a chain could do there. Where there
are none, stepping stone runs a chain there too.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Generic, Protocol, TypeVar

import numpy as np

from asmc_bridge.compiled.record import Floats
from asmc_bridge.smc.annealing import Target, checked_log_ratios
from asmc_bridge.smc.mixing import effective_size
from asmc_bridge.smc.randomness import Randomness
from asmc_bridge.smc.resampling import resample
from asmc_bridge.smc.weights import normalise, relative_ess

P = TypeVar("P")
R = TypeVar("R", bound=Randomness, contravariant=True)

# A chain that starts a run does so from one of this many draws, as some may be impossible.
_TRIES = 16


class ChainTarget(Target[P, R], Protocol[P, R]):
    def trail(self, state: P, phi: float, count: int, random: R) -> P:
        """The next `count` states of a chain at `phi`. `state` is a population of one."""


@dataclass(frozen=True)
class Stones:
    """Where the stones lie, and how long to stay on each. Lengths are counts of states.

    Attributes:
        phis: From 0 to 1.
        draws: At φ = 0; 0 if the target's first states are not exact draws.
        states: That count, at each stone that has a chain.
        stretch: The most to make between two yields.
        thinning: One in this many of the states at φ = 1 is kept.
    """

    phis: tuple[float, ...]
    draws: int
    states: int
    stretch: int
    thinning: int = 1

    def has_chain(self, stone: int) -> bool:
        return stone > 0 or not self.draws

    def size(self, stone: int) -> int:
        return self.states if self.has_chain(stone) else self.draws

    def gaps(self, stone: int) -> tuple[float, float]:
        """To the stone below and to the one above; 0 where there is none."""
        phis = self.phis
        below, above = phis[max(stone - 1, 0)], phis[min(stone + 1, len(phis) - 1)]
        return phis[stone] - below, above - phis[stone]


@dataclass(frozen=True)
class Stone:
    """What the states at one stone say.

    Attributes:
        log_gain: Of Z, from this stone to the next one, or to the midpoint.
        log_arrival: Of Z, from the midpoint below to this stone; 0 without midpoints.
        relative_ess: Of the weights that give `log_gain`.
        independent: How many independent draws the states are worth.
        variance: What they add to that of log Z, by the delta method, if the chain has mixed.
    """

    phi: float
    log_gain: float
    log_arrival: float
    relative_ess: float
    independent: float
    variance: float


@dataclass
class Crossing(Generic[P]):
    """A run so far. It is changed in place.

    Attributes:
        state: Where the chain is.
        made: The states so far at the present stone, those discarded too.
        log_ratios: Of those that count.
        sample: The states kept at φ = 1.
        origin: The state that this stone shares with the one below.
        before: How many of the chain's states come before that one.
        link: The candidate to be shared with the stone above.
        log_mass: The total weight of the states that it was chosen from.
    """

    state: P | None = None
    crossed: list[Stone] = field(default_factory=list)
    made: int = 0
    log_ratios: list[Floats] = field(default_factory=list)
    sample: list[P] = field(default_factory=list)
    origin: P | None = None
    before: int = 0
    link: P | None = None
    log_mass: float = -math.inf

    def log_evidences(self) -> list[tuple[Stone, float]]:
        """The stones in order of φ, each with the estimate of log Z there."""
        total, running = 0.0, []
        for stone in sorted(self.crossed, key=lambda stone: stone.phi):
            total += stone.log_arrival
            running.append((stone, total))
            total += stone.log_gain
        return running

    @property
    def log_evidence(self) -> float:
        return self.log_evidences()[-1][1]


@dataclass(frozen=True)
class SteppingStone:
    """Each chain goes on from where the last one ended.

    Attributes:
        discarded: States at the start of each chain.
        descending: Go from φ = 1 down to 0, after a further `burn_in` states.
    """

    stones: Stones
    discarded: int = 0
    descending: bool = False
    burn_in: int = 0

    def cross(self, target: ChainTarget[P, R], random: R, run: Crossing[P]) -> Iterator[None]:
        """Take `run` to its end, and yield whenever it could be stored."""
        stones = self.stones
        order = range(len(stones.phis))[:: -1 if self.descending else 1]
        if stones.has_chain(order[0]) and run.state is None:
            run.state = _last_possible(target, target.start(_TRIES, random.child("start")))
        while len(run.crossed) < len(order):
            stone = order[len(run.crossed)]
            skipped = self.discarded + (0 if run.crossed else self.burn_in)
            skipped *= stones.has_chain(stone)
            end = skipped if run.made < skipped else skipped + stones.size(stone)
            count = min(end - run.made, stones.stretch)
            states = _states(target, stones, stone, run, count, random.child(stone, run.made))
            if run.made >= skipped:
                _note(target, stones, stone, run, states, run.made - skipped)
            run.state = _last_possible(target, states)
            run.made += count
            if run.made == skipped + stones.size(stone):
                _leave(run, stones.phis[stone], 0.0, stones.gaps(stone)[1])
            yield


@dataclass(frozen=True)
class Linked:
    """The shared state has a uniform place in its chain, which is run both ways from there.

    Backwards, the chain needs the time reversal of its kernel. So the kernel must be reversible.
    """

    stones: Stones

    def cross(self, target: ChainTarget[P, R], random: R, run: Crossing[P]) -> Iterator[None]:
        """Take `run` to its end, and yield whenever it could be stored."""
        stones = self.stones
        while (stone := len(run.crossed)) < len(stones.phis):
            size, (below, above) = stones.size(stone), stones.gaps(stone)
            here = random.child(stone, run.made)
            if run.link is not None and not run.made:
                states = run.state = run.origin = run.link
                run.before = _choose(np.ones(size), here.child("place"))
            else:
                turning = 1 + run.before if stone else 0
                if run.made == turning:
                    run.state = run.origin
                count = min((turning if run.made < turning else size) - run.made, stones.stretch)
                states = _states(target, stones, stone, run, count, here)
                run.state = target.select(states, np.array([count - 1]))
            log_ratios = _note(target, stones, stone, run, states, run.made)
            if above:
                _offer(target, run, states, above / 2 * log_ratios, here.child("link"))
            run.made += len(log_ratios)
            if run.made == size:
                _leave(run, stones.phis[stone], below / 2, above / 2)
            yield


def _states(
    target: ChainTarget[P, R], stones: Stones, stone: int, run: Crossing[P], count: int, random: R
) -> P:
    if not stones.has_chain(stone):
        return target.start(count, random)
    assert run.state is not None
    return target.trail(run.state, stones.phis[stone], count, random)


def _last_possible(target: Target[P, R], states: P) -> P:
    possible = np.isfinite(target.log_ratios(states))
    return target.select(states, np.array([len(possible) - 1 - possible[::-1].argmax()]))


def _note(
    target: Target[P, R], stones: Stones, stone: int, run: Crossing[P], states: P, earlier: int
) -> Floats:
    log_ratios = checked_log_ratios(target, states)
    run.log_ratios.append(log_ratios)
    if stone == len(stones.phis) - 1:
        kept = np.arange(-earlier % stones.thinning, len(log_ratios), stones.thinning)
        run.sample.append(target.select(states, kept))
    return log_ratios


def _offer(
    target: Target[P, R], run: Crossing[P], states: P, log_weights: Floats, random: R
) -> None:
    """Keep the link a draw, by weight, from all of the stone's states so far."""
    if run.log_mass == -math.inf:
        weights, run.log_mass = normalise(log_weights)
    else:
        weights, run.log_mass = normalise(np.append(log_weights, run.log_mass))
    if (chosen := _choose(weights, random)) < len(log_weights):
        run.link = target.select(states, np.array([chosen]))


def _choose(weights: Floats, random: Randomness) -> int:
    return int(resample(weights, 1, "multinomial", random)[0])


def _leave(run: Crossing[P], phi: float, down: float, up: float) -> None:
    """Sum up a stone, whose states are to be weighted this far down and up in φ."""
    log_ratios = np.concatenate(run.log_ratios)
    possible, log_count = log_ratios[log_ratios > -math.inf], math.log(len(log_ratios))
    weights, log_total = normalise(up * log_ratios if up else np.zeros(len(log_ratios)))
    log_arrival, influences = -math.inf if down else 0.0, weights
    if down and len(possible) == len(log_ratios):
        backward, log_backward = normalise(-down * log_ratios)
        log_arrival, influences = log_count - log_backward, weights - backward
    independent = effective_size(possible[None])
    variance = float(np.var(len(weights) * influences)) / independent
    run.crossed.append(
        Stone(phi, log_total - log_count, log_arrival, relative_ess(weights), independent, variance)
    )
    run.made, run.log_ratios, run.log_mass = 0, [], -math.inf
