"""Chooses the backbone's clades, and fits their weights; `backbone` says what they are."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.record import Floats, FloatTable, Ints, IntTable
from asmc_bridge.reference.backbone import fill_log_totals, make_sums, set_weights
from asmc_bridge.reference.tables import BackboneTable

# A rarer clade gains too little from a weight of its own to be worth the time.
_LEAST_FREQUENCY = 0.03
# The integrands are bell curves in sqrt(x), which this grid sums to twelve digits.
_SPACING, _MARGIN = 0.58, 7.0
# A clade's probability is found by dividing by `u`, so that cannot be 0.
_LEAST_LOG_WEIGHT = 1e-3
_MOST_ITERATIONS = 200


def fit_backbone(
    keys: Ints, members: IntTable, sizes: Ints, frequencies: Floats
) -> tuple[BackboneTable, Floats, Floats, FloatTable]:
    """By maximum likelihood, so that each of its clades is as likely as it was in the sample.

    Args:
        members: Each clade's taxa as bits. The clades must include every tip, and the whole.
        frequencies: Below 1.

    Returns:
        The table; and for each clade, its log weight, the log total weight of its trees, and
        its chances of the values of `x`.
    """
    (common,) = np.nonzero((frequencies >= _LEAST_FREQUENCY) & (sizes > 1))
    common = common[np.lexsort((-sizes[common], -frequencies[common].round(9)))]
    overlaps = np.array([(members[common] & own).any(axis=1) for own in members[common]])
    order = _elimination_order(overlaps, _chordal_subset(overlaps))
    chosen, (rows, later) = common[order], np.nonzero(np.triu(overlaps[np.ix_(order, order)], 1))

    parts = np.concatenate([chosen, np.flatnonzero(sizes == 1)])
    roots = np.arange(_SPACING / 2, math.sqrt(2 * sizes.max()) + _MARGIN, _SPACING)
    table = BackboneTable(
        keys=keys[parts],
        members=members[parts],
        sizes=sizes[parts],
        log_kept=np.zeros(len(chosen)),
        first=np.searchsorted(rows, range(len(chosen) + 1)),
        later=np.ascontiguousarray(later),
        log_x=2 * np.log(roots),
        log_chances=math.log(2 * _SPACING / math.sqrt(2 * math.pi)) - roots**2 / 2,
    )
    log_weights, log_totals = np.zeros((2, len(keys)))
    log_weights[chosen] = _fit_weights(table, frequencies[chosen])
    chances = np.zeros((len(keys), len(roots)))
    fill_log_totals(table, make_sums(table), members, sizes, log_totals, chances)
    return table, log_weights, log_weights + log_totals, chances


def _fit_weights(table: BackboneTable, frequencies: Floats) -> Floats:
    from scipy.optimize import minimize

    sums, kept = make_sums(table), np.zeros(len(frequencies))
    by_size = np.argsort(table.sizes[: len(kept)], kind="stable")
    free = np.arange(len(kept)) != by_size[-1]
    scales = 1 / np.sqrt(frequencies * (1 - frequencies) + 0.01)

    def loss(scaled: Floats) -> tuple[float, Floats]:
        log_weights = scales * scaled
        # u / w: of the trees that have a clade, those that kept it.
        shares = -np.expm1(-log_weights)
        log_total = set_weights(table, sums, by_size, log_weights + np.log(shares), kept)
        slopes = free * scales * (kept / shares - frequencies)
        return log_total - (free * frequencies) @ log_weights, slopes

    bounds = [(_LEAST_LOG_WEIGHT / scale, None) for scale in scales]
    start = (1 + 15 * frequencies**4) / scales
    options = {"maxiter": _MOST_ITERATIONS, "gtol": 0.01, "ftol": 1e-9, "maxcor": 30}
    best = minimize(loss, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options).x
    loss(best)
    return np.asarray(free * scales * best)


def _chordal_subset(overlaps: NDArray[np.bool_]) -> Ints:
    """As many clades as can be summed out in turn, with preference for the first.

    That is possible if their overlaps make no cycle of four or more without a shortcut. A new
    clade makes one if two that it meets, which do not meet, are joined through those it does not.
    """
    meets = [int.from_bytes(np.packbits(row, bitorder="little"), "little") for row in overlaps]
    chosen = 0
    for clade, near in enumerate(meets):
        borders = _borders(meets, chosen & ~near, chosen & near)
        if all(not border & ~meets[one] for border in borders for one in _bits(border)):
            chosen |= 1 << clade
    return np.array(list(_bits(chosen)), np.int64)


def _borders(meets: list[int], far: int, near: int) -> Iterator[int]:
    """For each connected group of the `far` clades, the `near` ones that it meets."""
    while far:
        found, reached = far & -far, 0
        while found:
            far ^= found
            for clade in _bits(found):
                reached |= meets[clade]
            found = reached & far
        yield reached & near


def _bits(word: int) -> Iterator[int]:
    while word:
        last = word.bit_length() - 1
        word ^= 1 << last
        yield last


def _elimination_order(overlaps: NDArray[np.bool_], chosen: Ints) -> Ints:
    """By maximum cardinality search (Tarjan & Yannakakis 1984)."""
    among, scores, order = overlaps[np.ix_(chosen, chosen)], np.zeros(len(chosen)), []
    for _ in chosen:
        order.append(int(scores.argmax()))
        scores += among[order[-1]]
        scores[order[-1]] = -np.inf
    return chosen[order[::-1]]
