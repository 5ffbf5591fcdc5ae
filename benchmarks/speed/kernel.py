"""A whole tree's likelihood, beside BEAGLE's best and beside the core's arithmetic limit."""

import math
import time
import timeit
from collections.abc import Callable
from itertools import product
from pathlib import Path

import numpy as np
from numba import njit

import asmc_bridge
from asmc_bridge.analysis.genetic_codes import amino_acids
from asmc_bridge.chain.mover import Mover
from asmc_bridge.chain.mover import Path as Annealed
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.extension.registry import Registry
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.model.particles import LIKELIHOOD
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.trees.tree import Tree
from asmc_native.simd import load, store
from benchmarks import common
from benchmarks.common import Row
from benchmarks.speed import beagle

MODELS = {4: "GTR+G", 20: "WAG+G"}
_LETTERS = {4: "ACGT", 20: "ARNDCQEGHILKMFPSTWYV", 61: list(amino_acids("universal"))}
_CODONS = "M0"
# Few enough taxa that BEAGLE needs no rescaling, even in single precision.
_TAXA, _SITES, _CHANGED = 30, 1000, 0.05
_COPIES = 20


def _write_alignment(path: Path, states: int) -> None:
    """Each sequence is an earlier one with some sites drawn again."""
    rng = np.random.default_rng(0)
    rows = [rng.integers(states, size=_SITES)]
    while len(rows) < _TAXA:
        fresh, parent = rng.integers(states, size=_SITES), rows[rng.integers(len(rows))]
        rows.append(np.where(rng.random(_SITES) < _CHANGED, fresh, parent))
    letters = np.array(list(_LETTERS[states]))
    path.write_text("".join(f">t{n}\n{''.join(letters[row])}\n" for n, row in enumerate(rows)))


def _seconds(function: Callable[[], object], calls: int) -> float:
    return min(timeit.repeat(function, timer=time.process_time, number=calls, repeat=7)) / calls


@njit
def _multiply_and_add(items: np.ndarray, times: int) -> None:
    """Ten chains of fused operations, which keep every pipeline of the core full."""
    x, y = load(items, 0), load(items, 1)
    a, b, c, d, e = load(items, 2), load(items, 3), load(items, 4), load(items, 5), load(items, 6)
    f, g, h, i, j = load(items, 7), load(items, 8), load(items, 9), load(items, 10), load(items, 11)
    for _ in range(times):
        a, b, c, d, e = a * x + y, b * x + y, c * x + y, d * x + y, e * x + y
        f, g, h, i, j = f * x + y, g * x + y, h * x + y, i * x + y, j * x + y
    store(items, 32, a + b + c + d + e + f + g + h + i + j)


def arithmetic_limit() -> float:
    """Operations a second in single precision. OpenBLAS may not use the widest vectors."""
    matrix, items, times = np.ones((1000, 1000), np.float32), np.full(48, 0.5, np.float32), 10**6
    by_blas = 2 * len(matrix) ** 3 / _seconds(lambda: matrix @ matrix, 2)
    return max(by_blas, 2 * 10 * 16 * times / _seconds(lambda: _multiply_and_add(items, times), 2))


def measure(task: Row) -> Row:
    states, registry = task["states"], Registry()
    with common.scratch() as folder:
        _write_alignment(folder / "data.fasta", states)
        analysis = asmc_bridge.load(folder / "data.fasta", model=MODELS.get(states, _CODONS))
    posterior = Posterior(analysis, registry)
    mover = Mover(posterior, select_moves(analysis, posterior.free, registry), "single", Workers(1))
    particle = posterior.draw_from_prior(1, np.random.default_rng(0))
    particle.lengths[:] = _CHANGED
    mover.move(particle, Annealed(), 1.0, 5000, mover.initial_steps, 0)
    copies = particle.take(np.zeros(_COPIES, int))
    ours = _seconds(lambda: mover.evaluate(copies, Annealed()), 2) / _COPIES

    (block,) = posterior.blocks
    process_spec, tree = (
        posterior.process_spec(block),
        Tree(particle.parents[0], particle.lengths[0]),
    )
    follow(process_spec, particle.values[0])
    paths = {}
    for precision, vector in product(beagle.PRECISIONS, beagle.VECTORS):
        flags = beagle.PRECISIONS[precision] | beagle.VECTORS[vector]
        with beagle.evaluation(block.patterns, process_spec.process, tree, flags) as evaluate:
            if evaluate is None:
                continue
            if not math.isclose(evaluate(), copies.log_densities[0, LIKELIHOOD], abs_tol=0.05):
                if (states, precision) == (61, "single"):  # it loses a codon's least likely changes
                    continue
                raise RuntimeError(f"BEAGLE's {precision} {vector} path gives another likelihood")
            paths[f"{precision}, {vector}"] = _seconds(evaluate, _COPIES)

    # A multiplication and an addition for each entry of each branch's matrix.
    branches = _TAXA - 3 if states == 61 else 2 * _TAXA - 3  # a tip's codon is only looked up
    flops = 2 * states**2 * branches * len(block.patterns.weights) * block.patterns.categories
    return {
        "patterns": len(block.patterns.weights),
        "seconds": ours,
        "beagle_path": min(paths, key=paths.__getitem__),
        "beagle_seconds": min(paths.values()),
        "limit_seconds": flops / arithmetic_limit(),
    }
