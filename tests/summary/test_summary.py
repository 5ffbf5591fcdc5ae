from dataclasses import replace

import dendropy
import numpy as np
import pytest

from asmc_bridge.analysis.description import Distribution, Parameter
from asmc_bridge.plugin.trees import equally_weighted, format_newick, parse_newick, summarise
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.splits import split_frequencies, split_table
from made_results import make_partition, make_result, make_sample


def names(taxa):
    return tuple(f"t{taxon}" for taxon in range(taxa))


def dendropy_trees(sample, taxa):
    text = "".join(
        f"[&W {weight!r}] [&U] {format_newick(sample.tree(particle), taxa)}"
        for particle, weight in enumerate(sample.weights.tolist())
    )
    namespace = dendropy.TaxonNamespace(taxa)
    return dendropy.TreeList.get(
        data=text, schema="newick", taxon_namespace=namespace, store_tree_weights=True
    )


def is_inner(split, taxa):
    return 1 < split.bit_count() < taxa - 1


@pytest.mark.parametrize("taxa", [4, 9, 70])
def test_split_probabilities_match_dendropy(taxa):
    sample = make_sample(taxa, particles=40)
    expected = dendropy_trees(sample, names(taxa)).split_distribution().split_frequencies
    splits, probabilities, _ = split_frequencies(sample)
    assert dict(zip(splits, probabilities, strict=True)) == pytest.approx(
        {split: p for split, p in expected.items() if is_inner(split, taxa)}
    )
    assert (np.diff(probabilities) <= 0).all()


@pytest.mark.parametrize(("kind", "least"), [("halfcompat", 0.5), ("allcompat", 0.0)])
def test_consensus_matches_dendropy(kind, least):
    sample = make_sample(12, noise=0.25)
    expected = dendropy_trees(sample, names(12)).consensus(min_freq=least).encode_bipartitions()
    consensus = summarise(make_result(sample, names(12), consensus=kind, outgroup=5)).consensus
    assert set(consensus.supports) == {
        each.split_bitmask for each in expected if is_inner(each.split_bitmask, 12)
    }
    assert (len(consensus.supports) == 9) == (kind == "allcompat")
    assert consensus.supports
    assert 5 in consensus.tree.children()[-1]
    means = [consensus.branches[split].lengths[0].mean for split in consensus.tree.splits()]
    assert consensus.tree.lengths[0, :-1].tolist() == means


def test_half_of_the_weight_is_no_majority():
    tips = {name: taxon for taxon, name in enumerate("abcd")}
    parents = [parse_newick(text, tips).parents for text in ("(a,b,(c,d))", "(a,c,(b,d))")]
    sample = replace(make_sample(4, 40), parents=np.array(parents * 20), weights=np.full(40, 0.025))
    assert summarise(make_result(sample, tuple(tips))).consensus.supports == {}


def test_the_table_matches_a_count_tree_by_tree():
    sample = make_sample(branch_sets=2)
    trees = [sample.tree(particle) for particle in range(len(sample))]
    lengths = [dict(zip(t.splits(), t.lengths[1, :-1], strict=True)) for t in trees]
    table = split_table(sample)

    def error(values, weights):
        if np.bincount(sample.islands, weights).max() > 0.95:
            return None
        means = [np.average(values, weights=weights * (sample.islands != i)) for i in range(4)]
        return np.sqrt(3 / 4 * np.sum((means - weights @ values) ** 2))

    for row in table.terminal + table.inner:
        has = np.array([row.split in tree for tree in lengths])
        values = np.array([tree.get(row.split, 0) for tree in lengths])
        weights = sample.weights * has / row.probability
        mean = weights @ values
        quantiles = np.quantile(values, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
        sd = np.sqrt(weights @ (values - mean) ** 2)
        assert row.probability == pytest.approx(sample.weights @ has)
        assert row.standard_error == pytest.approx(error(has, sample.weights))
        assert list(vars(row.lengths[1]).values())[:6] == pytest.approx(
            [mean, error(values, weights), sd, *quantiles]
        )


def test_errors_are_unknown_when_a_few_islands_hold_the_weight():
    """The heavy island's own particles agree closely, which says nothing of the error."""
    generator, sample = np.random.default_rng(0), make_sample()
    values = generator.normal(size=4)[sample.islands] + 1e-3 * generator.normal(size=len(sample))
    assert Weighting.of(sample).estimate(values).standard_error > 0.05
    weights = sample.weights * np.where(sample.islands == 2, 1.0, 1e-4)
    collapsed = replace(sample, weights=weights / weights.sum())
    assert Weighting.of(collapsed).estimate(values).standard_error is None
    assert {row.standard_error for row in split_table(collapsed).inner} == {None}


def test_standard_errors_match_the_spread_of_repeated_runs():
    generator = np.random.default_rng(3)
    repeats, islands = 400, np.repeat(np.arange(50), 10)
    estimates, naive = [], []
    for _ in range(repeats):
        # Particles of one island resemble each other, and islands differ in weight.
        values = generator.normal(size=50)[islands] + generator.normal(size=500)
        weights = generator.lognormal(0, 0.3, 50)[islands]
        weighting = Weighting(np.arange(500), weights / weights.sum(), islands, 50)
        estimates.append(weighting.estimate(values))
        independent = replace(weighting, islands=np.arange(500), island_count=500)
        naive.append(independent.estimate(values))

    def is_calibrated(estimates):
        squares = np.array([e.mean**2 - e.standard_error**2 for e in estimates])
        return abs(squares.mean()) < 3.5 * squares.std() / np.sqrt(repeats)

    assert is_calibrated(estimates)
    assert not is_calibrated(naive)


def test_one_island_gives_no_errors():
    summary = summarise(make_result(make_sample(islands=1)))
    assert summary.splits.inner[0].standard_error is None
    assert summary.parameters.continuous["TL"].standard_error is None


def test_particles_without_weight_are_never_read():
    sample = make_sample()
    dead = sample.islands == 3
    sample.weights[dead] = 0
    sample.weights[:] /= sample.weights.sum()
    expected = summarise(make_result(sample))
    sample.lengths[dead] = sample.values[dead] = np.nan
    sample.log_likelihood[dead] = np.inf
    summary = summarise(make_result(sample))
    assert summary.splits == expected.splits
    assert summary.parameters.continuous == expected.parameters.continuous
    assert summary.best_particle == np.argmax(
        np.where(dead, -np.inf, sample.log_likelihood + sample.log_prior)
    )
    assert not dead[equally_weighted(sample, 500, 1)].any()


def test_three_taxa_have_no_inner_splits():
    summary = summarise(make_result(taxa=names(3)))
    assert summary.splits.inner == ()
    assert summary.consensus.tree.parents.tolist() == [3, 3, 3, -1]


def test_mixed_models_multipliers_and_fixed_parameters():
    parameters = (
        Parameter("Submodel", "revmat_model", 1, Distribution("categorical", (1 / 203,) * 203)),
        Parameter("Revmat", "revmat", 6, Distribution("dirichlet", (1.0,) * 6)),
        Parameter("Aamodel", "aamodel", 1, Distribution("categorical", (0.1,) * 10)),
        Parameter("m", "ratemultiplier", 2, Distribution("dirichlet", (1.0, 1.0))),
        Parameter("Alpha", "shape", 1, Distribution("fixed", (0.3,))),
    )
    dna = {"revmat_model": "Submodel", "revmat": "Revmat", "ratemultiplier": "m", "shape": "Alpha"}
    protein = {"aamodel": "Aamodel", "ratemultiplier": "m"}
    partitions = (
        make_partition("dna", sites=30, parameters=dna),
        make_partition("aa", sites=10, datatype="protein", parameters=protein),
    )
    rates = [0.1, 0.1, 0.1, 0.1, 0.1, 0.5]
    values = np.array([[0, *rates, 1, 0.5, 0.5, 0.3], [202, *rates, 5, 0.5, 0.5, 0.3]])
    sample = replace(make_sample(particles=2), values=values, weights=np.array([0.25, 0.75]))
    table = summarise(make_result(sample, partitions=partitions, parameters=parameters)).parameters

    choices = {k: [(c.value, c.probability) for c in v] for k, v in table.discrete.items()}
    assert choices == {
        "Submodel": [("123456", 0.75), ("111111", 0.25)],
        "Aamodel": [("WAG", 0.75), ("Jones", 0.25)],
    }
    means = {name: estimate.mean for name, estimate in table.continuous.items()}
    assert means["Revmat(GT)"] == pytest.approx(0.25 / 6 + 0.75 * 0.5)
    assert (means["m(dna)"], means["m(aa)"]) == pytest.approx((2 / 3, 2))
    assert means["TL"] == pytest.approx(sample.weights @ sample.lengths.sum(axis=(1, 2)))
    assert "Alpha" not in means
    assert table.typical[[0, 7, 8, 9, 10]].tolist() == [202, 5, 0.5, 0.5, 0.3]


def test_equally_weighted_draws_repeat_and_follow_the_weights():
    sample = make_sample()
    draws = equally_weighted(sample, 1000, 5)
    assert draws.tolist() == equally_weighted(sample, 1000, 5).tolist() != sorted(draws)
    assert np.abs(np.bincount(draws, minlength=len(sample)) - 1000 * sample.weights).max() < 1
