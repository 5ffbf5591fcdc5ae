"""A whole tree's likelihood by BEAGLE alone, set up to be as fast as it can be.

The `beagle` evaluator is no fair peer: it rescales, and makes its own transition matrices.
"""

import ctypes
import ctypes.util
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from asmc_bridge.extension.evaluators import Patterns, Process, matrices_of
from asmc_bridge.trees.tree import Tree

# From BeagleFlags in beagle.h.
PRECISIONS = {"single": 1 << 0, "double": 1 << 1}
VECTORS = {"plain": 1 << 12, "SSE": 1 << 11, "AVX": 1 << 24}
_CPU, _NONE = 1 << 15, -1


@contextmanager
def evaluation(
    patterns: Patterns, process: Process, tree: Tree, flags: int
) -> Iterator[Callable[[], float] | None]:
    """A function that computes all matrices and partials, or `None` if BEAGLE lacks these flags."""
    library = ctypes.CDLL(ctypes.util.find_library("hmsbeagle"))
    taxa, states, categories = patterns.taxa, patterns.states, patterns.categories
    root, count = 2 * taxa - 3, len(patterns.weights)
    partials = (patterns.masks[:, :, None] >> np.arange(states) & 1).astype(float)
    compact = np.isin(partials.sum(axis=2), (1, states)).all(axis=1)
    buffers = root + 2 - int(compact.sum()), int(compact.sum())
    sizes = taxa, *buffers, states, count, 1, root + 2, categories, 0
    required, details = ctypes.c_long(_CPU | flags), (ctypes.c_void_p * 5)()
    handle = library.beagleCreateInstance(*sizes, None, 0, ctypes.c_long(0), required, details)
    if handle < 0:
        yield None
        return

    for taxon, tip in enumerate(partials):
        if compact[taxon]:
            codes = np.where(tip.sum(axis=1) > 1, states, tip.argmax(axis=1))
            library.beagleSetTipStates(handle, taxon, _ints(codes))
        else:
            library.beagleSetTipPartials(handle, taxon, np.ascontiguousarray(tip).ctypes)
    library.beagleSetPatternWeights(handle, patterns.weights.ctypes)
    library.beagleSetCategoryRates(handle, process.rates.ctypes)
    library.beagleSetCategoryWeights(handle, 0, np.full(categories, 1 / categories).ctypes)
    library.beagleSetStateFrequencies(handle, 0, process.frequencies.ctypes)
    matrix = matrices_of(process)[0]
    eigensystem = matrix.eigenvectors, matrix.inverse, matrix.eigenvalues
    library.beagleSetEigenDecomposition(handle, 0, *(array.ctypes for array in eigensystem))

    steps, third = _operations(tree, root)
    operations, branches, lengths = _ints(steps), _ints(range(root)), tree.lengths[0].ctypes
    top, below, first, unscaled = (_ints([n]) for n in (root, third, 0, _NONE))
    edge = top, below, below, None, None, first, first, unscaled, 1
    result = ctypes.c_double()

    def evaluate() -> float:
        library.beagleUpdateTransitionMatrices(handle, 0, branches, None, None, lengths, root)
        library.beagleUpdatePartials(handle, operations, len(steps), _NONE)
        library.beagleCalculateEdgeLogLikelihoods(handle, *edge, ctypes.byref(result), None, None)
        return result.value

    try:
        yield evaluate
    finally:
        library.beagleFinalizeInstance(handle)


def _operations(tree: Tree, root: int) -> tuple[list[list[int]], int]:
    """Children before parents. The root combines two of its children, and leaves the third."""
    children = [np.flatnonzero(tree.parents[:root] == node).tolist() for node in range(root + 1)]
    order = [root]
    for node in order:
        order += [child for child in children[node] if children[child]]
    pairs = ((node, *children[node][:2]) for node in reversed(order))
    return [[node, _NONE, _NONE, a, a, b, b] for node, a, b in pairs], children[root][2]


def _ints(values: object) -> object:
    return np.array(values, np.intc).ctypes
