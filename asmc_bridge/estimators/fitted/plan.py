"""How a round spends its tours. All of it is fixed before the round starts."""

import math
from dataclasses import dataclass, field

import numpy as np

from asmc_bridge.chain.mover import Path
from asmc_bridge.compiled.record import Floats
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.fitted.states import most_states
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.tables import Reference, by_lineages
from asmc_bridge.settings import sizes
from asmc_bridge.smc.annealing import checked
from asmc_bridge.smc.weights import longest_step


@dataclass(frozen=True, eq=False)
class Difficulty:
    """What the last round showed of the path; at first, a guess.

    Attributes:
        tours: The length of run that would give the gap aimed at.
        spreads: The standard deviation of the log ratio, at each of `phis`.
    """

    tours: float
    phis: Floats = field(default_factory=lambda: np.ones(1))
    spreads: Floats = field(default_factory=lambda: np.ones(1))


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The sizes of a round's cycles.

    Attributes:
        groups: Of chains that take their steps together. Threads share a power of two evenly.
        turns: Of each walk. Every `stride`-th ends in a state that is recorded.
        annealed: How many of the chains have annealing runs.
        tours: Of each such run.
        candidates: The draws that it starts from one of.
        phis: Where that leaves it, and then the end of each segment of its path.
    """

    groups: int
    cycles: int
    turns: int
    turn_moves: int
    stride: int
    annealed: int
    tours: float
    candidates: int
    phis: tuple[float, ...]
    segment_moves: int


def make_plan(
    engine: Engine,
    stage: str,
    reference: Reference,
    difficulty: Difficulty,
    chains: int,
    tours: float,
    walked: float,
) -> Plan:
    """A few long runs where the path is long, and many short ones where it is not.

    Args:
        walked: The share of the tours that is for the chains' walks.
    """
    path, each_way = Path(reference, fitted=True), tours * (1 - walked) / 2
    pairs = min(max(each_way / difficulty.tours, min(sizes.FEWEST_PAIRS, chains)), sizes.MOST_PAIRS)
    cycles, annealed = max(round(pairs / chains), 1), min(round(pairs), chains)
    run, walk = each_way / (cycles * annealed), tours * walked / (cycles * chains)
    candidates = max(round(sizes.CANDIDATES * math.sqrt(run)), 2)
    candidates *= sizes.MORE_CANDIDATES if by_lineages(reference) else 1
    first = _first_phi(engine, stage, path, candidates)
    segments = math.ceil(run / sizes.STEP_TOURS) * (first < 1)
    walk /= 1 if segments else walked
    turns = math.ceil(walk / sizes.STEP_TOURS)
    turn_moves = max(engine.moves(walk / turns, Path(reference, guides_tree=False)), 1)
    return Plan(
        groups=min(
            2 ** max(int(math.log2(chains * turn_moves / sizes.GROUP_MOVES) + 0.5), 1), chains
        ),
        cycles=cycles,
        turns=turns,
        turn_moves=turn_moves,
        stride=math.ceil(chains * cycles * turns / most_states(engine.posterior)),
        annealed=annealed,
        tours=run,
        candidates=candidates,
        phis=_even_steps(difficulty, first, segments),
        segment_moves=engine.moves(run / max(segments, 1), path),
    )


def _first_phi(engine: Engine, stage: str, path: Path, candidates: int) -> float:
    """The φ at which the weights of so many draws are still worth a few.

    Going further would gain little, and would leave the reverse runs no time at the low φ at which
    they can leave a peak that the reference lacks.
    """
    assert path.reference is not None
    count = max(sizes.FIRST_STEP_DRAWS, 4 * candidates)
    drawn = draw(path.reference, engine.posterior, count, engine.random.child(stage, "step").key)
    engine.counter.add(engine.mover.evaluate(drawn, path))
    log_ratios = checked(drawn.log_ratios)
    share = 1 / math.sqrt(2 * candidates)
    return max(longest_step(np.full(count, 1 / count), log_ratios, share, 1.0, True), 1e-9)


def _even_steps(difficulty: Difficulty, first: float, segments: int) -> tuple[float, ...]:
    """From `first` to 1, shorter where the log ratio varies more."""
    if not segments:
        return (1.0,)
    grid = np.linspace(first, 1.0, 201)
    spreads = np.interp((grid[1:] + grid[:-1]) / 2, difficulty.phis, difficulty.spreads)
    along = np.append(0.0, np.cumsum(spreads + 0.1 * spreads.mean() + 1e-9))
    return tuple(np.interp(np.linspace(0, along[-1], segments + 1), along, grid).tolist())
