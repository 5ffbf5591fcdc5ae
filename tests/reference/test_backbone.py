"""The backbone's sums, against enumeration of every tree."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest

from asmc_bridge.chain.mover import Path
from asmc_bridge.model.particles import LIKELIHOOD
from asmc_bridge.reference.draw import draw
from asmc_bridge.reference.fit import fit_reference
from asmc_bridge.reference.fit_backbone import fit_backbone
from asmc_bridge.trees.split_keys import clade_keys, taxon_keys
from made_analyses import constrained, mover_for, simulated

WHOLE = 0b11111110


@cache
def trees_on(clade):
    """Each as the set of its clades."""
    if clade.bit_count() == 1:
        return [frozenset()]
    sides = [side for side in range(1, clade) if side & clade == side < clade ^ side]
    return [a | b | {clade} for s in sides for a in trees_on(s) for b in trees_on(clade ^ s)]


def fitted(liked):
    """To the frequencies that these log weights give, with every set of taxa on offer."""
    trees, clades = trees_on(WHOLE), np.arange(2, WHOLE + 1, 2)
    has = np.array([[clade in tree for clade in clades] for tree in trees])
    chances = np.exp(has @ [liked.get(clade, 0.0) for clade in clades])
    frequencies = 0.9999 * chances @ has / chances.sum()
    sizes = np.array([int(clade).bit_count() for clade in clades])
    return clades, has, frequencies, *fit_backbone(clades, clades[:, None], sizes, frequencies)[:3]


RIVALS = {0b1110: 5.0, 0b11100: 4.5, 0b110: 1.0, 0b11100000: 6.0, 0b11110000: 3.0}


def test_every_total_is_the_sum_over_its_trees():
    clades, _, _, table, log_weights, log_totals = fitted(RIVALS)
    weights = dict(zip(clades.tolist(), np.exp(log_weights), strict=True))
    expected = [
        sum(np.prod([weights[c] for c in tree]) for tree in trees_on(clade))
        for clade in clades.tolist()
    ]
    assert np.exp(log_totals) == pytest.approx(expected, rel=1e-11)
    chosen = table.keys[: len(table.log_kept)].tolist()
    assert any(a & b not in (0, a, b) for a, b in combinations(chosen, 2))


def test_rival_clades_get_back_their_weights_and_frequencies():
    clades, has, frequencies, _, log_weights, _ = fitted(RIVALS)
    chances = np.exp(has @ log_weights)
    assert chances @ has / chances.sum() == pytest.approx(frequencies, abs=0.01)
    found = dict(zip(clades.tolist(), log_weights, strict=True))
    assert {clade: found[clade] for clade in RIVALS} == pytest.approx(RIVALS, abs=0.4)


def test_a_ring_of_overlapping_clades_is_broken_so_that_the_sums_stay_exact():
    ring = dict.fromkeys([0b00110, 0b01100, 0b11000, 0b10010], 3.0)
    _, has, _, table, log_weights, log_totals = fitted(ring)
    assert len(ring.keys() & set(table.keys.tolist())) == 3
    assert np.exp(log_totals[-1]) == pytest.approx(np.exp(has @ log_weights).sum(), rel=1e-11)


def test_a_large_diffuse_sample_keeps_its_certain_clades_and_is_normalised(registry):
    """No clade above them is ever seen twice. The taxa need two words of bits."""
    certain = [range(start, start + 5) for start in range(3, 78, 10)]
    mover = mover_for(constrained(simulated(80, 1), *certain), registry)
    sample = mover.posterior.draw_from_prior(4000, np.random.default_rng(0))
    reference = fit_reference(mover.posterior, sample, np.ones(4000), np.arange(4000) % 10)
    drawn = draw(reference, mover.posterior, 3000, key=1)
    keys = [np.bitwise_xor.reduce(taxon_keys(80)[clade]) for clade in certain]
    required = np.isin(clade_keys(drawn.parents), keys)
    assert (required.sum(axis=1) == len(certain)).mean() > 0.98

    mover.evaluate(drawn, Path(reference, fitted=True))
    drawn.log_densities[:, LIKELIHOOD] = 0.0
    weights = np.exp(drawn.log_ratios)
    assert abs(weights.mean() - 1) < 4 * weights.std() / np.sqrt(len(weights)) < 0.35
