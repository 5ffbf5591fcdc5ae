"""Runs the compiled loop over a population, on as many threads as are idle."""

import pathlib
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import NoReturn

import numpy as np

from asmc_bridge.chain import state as faults
from asmc_bridge.chain.assembly import NO_REFERENCE, make_state
from asmc_bridge.chain.loop import NO_MOVE, visit
from asmc_bridge.chain.pieces import pieces_of
from asmc_bridge.chain.selection import Selection
from asmc_bridge.chain.state import State
from asmc_bridge.chain.tally import Tally, band
from asmc_bridge.compiled.record import Floats
from asmc_bridge.errors import PluginError
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.particles import Particles
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.reference.tables import Reference

_HOST = str(pathlib.Path(__file__).parents[1])
_MOVE_FAULTS = {
    faults.BAD_RATIO: "raised an exception, or returned NaN or +inf for its log Hastings ratio",
    faults.BAD_EDGE: "used an edge that does not exist, or asked for the other edges at a tip",
    faults.BAD_NODE: "used a node that does not exist, or a tip or the root where it cannot",
    faults.BAD_KIND: "used a verb of clock trees on an unrooted tree, or the other way round",
    faults.BAD_TREE: "broke the tree: it joined a subtree to a part of itself",
    faults.BAD_VALUE: "set a NaN, used a value not its own, or left a simplex not summing to 1",
}


class BadPriorError(PluginError):
    """A prior's log density was NaN or +∞."""


@dataclass(frozen=True)
class Path:
    """The distributions between φ = 0 and the posterior.

    Attributes:
        reference: Moves may propose from it.
        fitted: The path starts at the reference, and not at the prior.
        guides_tree: If not, the reference guides only moves on values, and its density is unknown.
    """

    reference: Reference | None = None
    fitted: bool = False
    guides_tree: bool = True

    @property
    def guidance(self) -> tuple[bool, bool]:
        """The arguments of `Selection.weights`."""
        return self.reference is not None, self.guides_tree


class Mover:
    """The moves of one analysis, with a state for each thread that uses them."""

    def __init__(
        self, posterior: Posterior, selection: Selection, precision: str, workers: Workers
    ) -> None:
        self.posterior = posterior
        self.selection = selection
        self.precision = precision
        self.workers = workers
        self.initial_steps = np.array(
            [c.tuning.initial if c.tuning else 0.0 for c in selection.choices]
        )
        self.no_tally = Tally.empty(len(selection.choices))
        self._weights = cache(lambda *guidance: np.array(selection.weights(*guidance), float))
        self._errors: list[BaseException] = []
        self._lock = threading.Lock()
        self._spare_states: list[State] = []

    def evaluate(self, particles: Particles, path: Path) -> Tally:
        """Fill in the particles' densities."""
        return self.move(particles, path, 1.0, 0, self.initial_steps, 0)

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
        """Give each particle from `first` on this many moves, in place. `key` seeds them all."""
        return self._share(
            partial(self._visit, particles, path, phi, moves, steps, key),
            range(first, len(particles)),
            moves,
        )

    def anneal(
        self,
        particles: Particles,
        path: Path,
        phis: tuple[float, float],
        moves: int,
        steps: Floats,
        key: int,
    ) -> tuple[Tally, Floats]:
        """As `move`, while φ goes steadily from one value to another on a fitted path.

        Each particle's average log ratio is returned too. Times the change in φ, that is its
        log weight in annealed importance sampling (Neal 2001).
        """
        means, rise = np.zeros(len(particles)), phis[1] - phis[0]
        visit_range = partial(
            self._visit, particles, path, phis[0], moves, steps, key, rise=rise, means=means
        )
        return self._share(visit_range, range(len(particles)), moves), means

    def trail(
        self,
        particles: Particles,
        path: Path,
        phi: float,
        moves: int,
        steps: Floats,
        key: int,
        reversible: bool = False,
    ) -> Tally:
        """Run one chain from the first particle, and overwrite all with its states, `moves` apart.

        Args:
            reversible: Give up the tour, and its speed, for moves at random edges.
        """
        bounds = 0, len(particles)
        return self._visit(particles, path, phi, moves, steps, key, bounds, True, reversible)

    def _share(
        self, visit_range: Callable[[tuple[int, int]], Tally], particles: range, moves: int
    ) -> Tally:
        idle, count = self.workers.idle, len(particles)
        chunks = min(
            count, 1 if idle == 1 else idle * max(1, min(4, count * moves // (2000 * idle)))
        )
        cuts = [particles.start + count * chunk // chunks for chunk in range(chunks + 1)]
        return sum(self.workers.map(visit_range, list(pairwise(cuts))), self.no_tally)

    def _visit(
        self,
        particles: Particles,
        path: Path,
        phi: float,
        moves: int,
        steps: Floats,
        key: int,
        bounds: tuple[int, int],
        chained: bool = False,
        scattered: bool = False,
        rise: float = 0.0,
        means: Floats | None = None,
    ) -> Tally:
        weights = self._weights(*path.guidance)
        moves = moves if weights.any() else 0
        state = self._borrow_state()
        state.reference = path.reference or NO_REFERENCE
        state.has_reference, state.fitted = path.reference is not None, path.fitted
        state.guided = all(path.guidance)
        state.chained, state.scattered = chained, scattered
        state.rise = rise
        if means is not None:
            state.mean_log_ratios = means
        state.work = state.invalid = 0
        state.counts[:] = state.effects[:] = 0
        arrays = particles.parents, particles.lengths, particles.values, particles.log_densities
        visit(
            state,
            *arrays,
            particles.dates,
            weights,
            np.array(steps, float),
            *bounds,
            float(phi),
            moves,
            key,
        )
        if state.fault or self._errors:
            self._raise(state)
        tally = Tally(
            np.zeros_like(self.no_tally.counts), state.work, state.invalid, state.effects.copy()
        )
        tally.counts[:, band(path.fitted, phi + rise / 2)] = state.counts
        self._spare_states.append(state)
        return tally

    def _borrow_state(self) -> State:
        """No more states are made than are in use at once."""
        with self._lock:
            if self._spare_states:
                return self._spare_states.pop()
            return make_state(self.posterior, self.selection, self.precision, self._errors)

    def _raise(self, state: State) -> NoReturn:
        error = self._errors[0] if self._errors else None
        if isinstance(error, KeyboardInterrupt):
            raise error
        analysis = self.posterior.analysis
        if state.fault == faults.BAD_MODEL:
            names = {
                block.model.name
                for (block, _), own in zip(pieces_of(self.posterior), state.blocks, strict=True)
                if not own.process_spec.decomposed
            }
            problem = f"the model {_listed(names)} gave a rate or frequency that is negative or NaN"
        elif state.fault == faults.BAD_PRIOR:
            priors = [
                *analysis.tree.branch_priors,
                *(p.prior for p in analysis.parameters if not p.fixed),
            ]
            names = {prior.name for prior in priors}
            if clock := analysis.tree.clock:
                names = names - {"clock"} | {clock.ages, clock.rates}
            raise BadPriorError(f"a prior (one of {_listed(names)}) gave NaN or +inf")
        elif state.fault and state.use != NO_MOVE:
            name = self.selection.choices[state.use].move.name
            problem = f"the move {name!r} {'failed' if error else _MOVE_FAULTS[state.fault]}"
        elif state.fault:
            problem = "a prior drew a tree or a value that is not in its support"
        else:
            problem = f"the evaluator {self.posterior.evaluator.name!r} failed"
        raise PluginError(f"{problem}: {_describe(error)}" if error else problem) from error


def _listed(names: set[str]) -> str:
    return ", ".join(map(repr, sorted(names)))


def _describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not f.filename.startswith(_HOST)]
    place = f" ({own[0].filename}, line {own[0].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"
