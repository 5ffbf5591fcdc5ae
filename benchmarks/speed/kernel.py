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
_COPIES, _IQTREE_TREES = 20, 200


def _write_alignment(path: Path, states: int, taxa: int, sites: int) -> None:
    """Each sequence is an earlier one with some sites drawn again."""
    rng = np.random.default_rng(0)
    rows = [rng.integers(states, size=sites)]
    while len(rows) < taxa:
        fresh, parent = rng.integers(states, size=sites), rows[rng.integers(len(rows))]
        rows.append(np.where(rng.random(sites) < _CHANGED, fresh, parent))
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


def _iqtree_seconds(folder: Path, taxa: int) -> float:
    """What each further tree adds to a run that scores a list of them, with nothing estimated."""
    rungs = "".join(f",t{taxon}:{_CHANGED}):{_CHANGED}" for taxon in range(1, taxa - 2))
    last = "".join(f",t{taxon}:{_CHANGED}" for taxon in (taxa - 2, taxa - 1))
    tree, seconds = f"{'(' * (taxa - 2)}t0:{_CHANGED}{rungs}{last});\n", []
    (folder / "tree").write_text(tree)
    model = "GTR{1,2,1,1,2}+F{0.3,0.2,0.2,0.3}+G4{1}"
    for count in (1, 1 + _IQTREE_TREES):
        (folder / "trees").write_text(tree * count)
        command = f"iqtree2 -s data.fasta -m {model} -te tree -blfix -z trees -T 1 -redo"
        seconds.append(common.timed(command.split(), folder).cpu_seconds)
    return (seconds[1] - seconds[0]) / _IQTREE_TREES


def measure(task: Row) -> Row:
    """The task has `states`, and may have `taxa`, `sites`, `precision` and `iqtree`."""
    states, registry = task["states"], Registry()
    taxa, sites = task.get("taxa", _TAXA), task.get("sites", _SITES)
    times = max(_COPIES * _SITES // sites, 1)
    with common.scratch() as folder:
        _write_alignment(folder / "data.fasta", states, taxa, sites)
        analysis = asmc_bridge.load(folder / "data.fasta", model=MODELS.get(states, _CODONS))
        peer = {"iqtree_seconds": _iqtree_seconds(folder, taxa)} if task.get("iqtree") else {}
    posterior = Posterior(analysis, registry)
    selection = select_moves(analysis, posterior.free, registry)
    mover = Mover(posterior, selection, task.get("precision", "single"), Workers(1))
    particle = posterior.draw_from_prior(1, np.random.default_rng(0))
    particle.lengths[:] = _CHANGED
    mover.move(particle, Annealed(), 1.0, 250 * times, mover.initial_steps, 0)
    copies = particle.take(np.zeros(times, int))
    ours = _seconds(lambda: mover.evaluate(copies, Annealed()), 2) / times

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
            if not math.isclose(
                evaluate(), copies.log_densities[0, LIKELIHOOD], rel_tol=3e-6, abs_tol=0.05
            ):
                if (states, precision) == (61, "single"):  # it loses a codon's least likely changes
                    continue
                raise RuntimeError(f"BEAGLE's {precision} {vector} path gives another likelihood")
            paths[f"{precision}, {vector}"] = _seconds(evaluate, times)

    # A multiplication and an addition for each entry of each branch's matrix.
    branches = taxa - 3 if states == 61 else 2 * taxa - 3  # a tip's codon is only looked up
    flops = 2 * states**2 * branches * len(block.patterns.weights) * block.patterns.categories
    return peer | {
        "patterns": len(block.patterns.weights),
        "seconds": ours,
        "beagle_path": min(paths, key=paths.__getitem__),
        "beagle_seconds": min(paths.values()),
        "limit_seconds": flops / arithmetic_limit(),
    }
