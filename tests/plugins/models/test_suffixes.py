"""The models that suffixes make, against their definitions, and in every evaluator."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.linalg import expm

import asmc_bridge
from asmc_bridge.chain.mover import Mover, Path
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.models import some_sites
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.jobs.score import score_files
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.model.likelihood.twin import twin_log_likelihood
from asmc_bridge.model.particles import LIKELIHOOD
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.plugin import Tree
from asmc_bridge.plugin.likelihood import TreeEvaluator
from asmc_bridge.plugin.models import state_names
from asmc_bridge.testing.likelihood import twin_scores
from asmc_models.quantiles import beta_logit, gamma_mean
from asmc_models.step_priors import PRIORS
from made_conversions import TAXA
from made_suffixes import rows
from nexus_support import data_block
from support import needs_beagle

MODELS = [
    ("dna", "GTR+M3"),
    ("dna", "K2P+M1a+I+G2"),
    ("dna", "JC69+M10"),
    ("dna", "TN93+Doublet+R3"),
    ("dna", "HKY+Cov+I+LN3"),
    ("dna", "HKY+AdG"),
    ("dna", "JC69+Cov+AdG2"),
    ("protein", "WAG+FO+Cov"),
    ("standard", "Mk+Beta4+G2"),
    ("multistate", "Mk+Beta"),
]


@pytest.fixture
def load(tmp_path):
    def load(sequences, **options):
        text = "".join(f">{name}\n{row}\n" for name, row in zip(TAXA, sequences, strict=False))
        (tmp_path / "data.fasta").write_text(text)
        return asmc_bridge.load(tmp_path / "data.fasta", **options)

    return load


def process_of(analysis, registry):
    posterior = Posterior(analysis, registry)
    spec = posterior.process_spec(posterior.blocks[0])
    assert follow(spec, posterior.draw_from_prior(1, np.random.default_rng(0)).values[0])
    return posterior.blocks[0].patterns, spec.process


@pytest.mark.parametrize(("datatype", "model"), MODELS)
@pytest.mark.parametrize(
    ("evaluator", "precision", "lengths"),
    [
        ("native", "double", "0.01,0.5"),
        ("native", "double", "1e-7,1e-5"),
        ("native", "single", "0.01,0.5"),
        ("native", "single", "5,100"),
        pytest.param("beagle", "double", "0.01,0.5", marks=[needs_beagle, pytest.mark.slow]),
    ],
)
def test_evaluators_agree_with_the_twin(
    load, registry, datatype, model, evaluator, precision, lengths
):
    analysis = load(rows(datatype), model=model, branch_prior=f"uniform({lengths})")
    posterior = Posterior(analysis, registry, evaluator)
    mover = Mover(
        posterior, select_moves(analysis, posterior.free, registry), precision, Workers(1)
    )
    particles = posterior.draw_from_prior(1, np.random.default_rng(1))
    for moves in (0, 150):
        mover.move(particles, Path(), 0.1, moves, mover.initial_steps, 3)
        assert particles.log_densities[:, LIKELIHOOD] == pytest.approx(
            twin_scores(posterior, particles), rel=1e-9 if precision == "double" else 1e-6
        )


@needs_beagle
@pytest.mark.slow
def test_beagle_passes_over_a_category_that_underflows(load, registry):
    analysis = load(rows("dna"), model="HKY+Doublet+G2")
    posterior = Posterior(analysis, registry, "beagle")
    mover = Mover(posterior, select_moves(analysis, posterior.free, registry), "double", Workers(1))
    particles = posterior.draw_from_prior(40, np.random.default_rng(1))
    particles.values[:, analysis.slices()["Alpha"].start] = np.linspace(0.0009, 0.0021, 40)
    mover.evaluate(particles, Path())
    assert np.isfinite(particles.log_densities[:, LIKELIHOOD]).all()


def test_many_ordered_states_keep_the_chance_of_a_long_jump(tmp_path):
    """Against the Taylor series in exact fractions."""
    text = data_block(["0", "F", "1"], "standard", 'symbols="0~9 A~F"')
    (tmp_path / "a.nex").write_text(f"{text} ctype ordered: 1; lset coding=all;")
    (tmp_path / "tree").write_text("(t1:0.1,t2:0.1,t3:0.1);")
    jumps = np.eye(16, k=1, dtype=int) + np.eye(16, k=-1, dtype=int)
    rates = (jumps - np.diag(jumps.sum(axis=1))).astype(object) * Fraction(16, 300)
    term = chances = np.eye(16, dtype=int).astype(object)
    for k in range(1, 30):
        term = term @ rates / k
        chances = chances + term
    exact = math.log(sum(chances[:, 0] * chances[:, 15] * chances[:, 1]) / 16)
    _, (score,) = score_files(AnalysisOptions(file=str(tmp_path / "a.nex")), [tmp_path / "tree"])
    assert score.log_likelihood == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("rho", [-0.7, 0.4, 0.99])
def test_autocorrelated_rates_are_a_sum_over_every_path_of_categories(load, registry, rho):
    priors = {"shape": "fixed(0.4)", "correlation": f"fixed({rho})"}
    sequences = ["AAC-G", "AAT-C", "ACG-C"]
    patterns, process = process_of(load(sequences, model="JC69+AdG3", priors=priors), registry)
    cuts = stats.norm.ppf([1e-14, 1 / 3, 2 / 3, 1 - 1e-14])

    def chance(i, j):
        def density(x):
            low, high = stats.norm.cdf(cuts[j : j + 2], rho * x, math.sqrt(1 - rho**2))
            return 3 * math.exp(-x * x / 2) / math.sqrt(2 * math.pi) * (high - low)

        return integrate.fixed_quad(np.vectorize(density), cuts[i], cuts[i + 1], n=60)[0]

    transitions = np.array([[chance(i, j) for j in range(3)] for i in range(3)])
    assert process.transitions == pytest.approx(transitions, abs=1e-6)

    def site(column, rate):
        chances = expm(0.3 * rate * (np.ones((4, 4)) - 4 * np.eye(4)) / 3)
        return (
            np.prod([chances["ACGT".index(b)] for b in column], axis=0).mean()
            if "-" not in column
            else 1
        )

    likelihoods = [[site(c, rate) for rate in process.rates] for c in zip(*sequences, strict=True)]
    total = sum(
        np.prod([likelihoods[s][c] for s, c in enumerate(path)])
        * transitions[path[:-1], path[1:]].prod()
        / 3
        for path in itertools.product(range(3), repeat=5)
    )
    tree = Tree(np.array([3, 3, 3, -1], np.int32), np.array([[0.3, 0.3, 0.3, 0]]))
    assert twin_log_likelihood(patterns, process, tree) == pytest.approx(math.log(total), abs=1e-5)


@pytest.mark.parametrize("a", [0.02, 0.15, 1, 3.3, 800])
def test_quantiles_of_the_beta_and_means_of_the_gamma(a):
    for b, share in itertools.product((0.05, a, 19, 4000), (1e-4, 0.3, 0.5, 0.999)):
        low, high = special.expit(beta_logit(float(a), float(b), share) * np.array([1, -1]))
        wanted = special.betaincinv(a, b, share), special.betainccinv(b, a, share)
        assert (low, high) == pytest.approx(wanted, rel=1e-7)
    below = special.gammainc(a + 1, special.gammaincinv(a, np.linspace(0, 1, 5)))
    assert [gamma_mean(float(a), k, 4) for k in range(4)] == pytest.approx(4 * a * np.diff(below))


def test_a_break_makes_two_chains_of_one(load, registry):
    priors = {"shape": "fixed(0.4)", "correlation": "fixed(0.9)"}
    analysis = load(["AAC-GTTA", "AAT-CTTC", "ACG-CTTG"], model="JC69+AdG", priors=priors)
    (whole,) = analysis.partitions

    def score(partition):
        posterior = Posterior(replace(analysis, partitions=(partition,)), registry)
        return twin_scores(posterior, posterior.draw_from_prior(1, np.random.default_rng(0)))[0]

    apart = score(some_sites(whole, slice(6))) + score(some_sites(whole, slice(6, 8)))
    assert score(replace(whole, breaks=(3, 4, 6))) != pytest.approx(apart)
    assert score(replace(whole, breaks=(6,))) == pytest.approx(apart)
    assert score(whole) != pytest.approx(apart)


def test_each_multistate_character_is_averaged_over_its_own_dirichlet(tmp_path):
    """Given the shape, log Z is a sum over the characters, and that is averaged on a grid."""
    columns, lengths = ["0120", "0120", "3303", "2222"], np.array([0.3, 0.5, 0.2, 0.4])[:, None]
    text = data_block(["".join(row) for row in zip(*columns, strict=True)], "standard")
    (tmp_path / "a.nex").write_text(
        f"{text} end; begin trees; tree t = (t1:0.3,t2:0.5,(t3:0.2,t4:0.4):1e-6); end; "
        "begin mrbayes; lset coding=all; prset topologypr=fixed(t) brlenspr=fixed(t) "
        "symdirihyperpr=uniform(0.2,2);"
    )
    generator = np.random.default_rng(0)

    def chance(column, alpha):
        states = np.array([int(state) for state in column])
        pi = generator.dirichlet(np.full(states.max() + 1, alpha), 10_000).T.clip(1e-12)
        kept = np.exp(-lengths / (1 - (pi**2).sum(axis=0)).clip(1e-12))
        roots = np.arange(len(pi))[:, None, None] == states[:, None]
        return ((roots * kept + (1 - kept) * pi[states]).prod(axis=1) * pi).sum(axis=0).mean()

    grid = 0.2 + 1.8 * (np.arange(15) + 0.5) / 15
    wanted = math.log(np.mean([math.prod(chance(c, alpha) for c in columns) for alpha in grid]))
    result = asmc_bridge.run(tmp_path / "a.nex", tolerance=0.05, seed=1, threads=1)
    assert result.log_marginal_likelihood == pytest.approx(wanted, abs=0.15)
    assert any("identical ones share them" in each for each in result.analysis.warnings)


def test_step_priors_are_those_of_sorted_exponentials():
    lomax, scaled = PRIORS
    generator, rates = np.random.default_rng(0), np.array([3.0, 2.0, 1.0])
    variates = generator.exponential(size=(4000, 4))
    ordered = np.sort(variates[:, :3])
    for prior, sums in ((lomax, ordered / variates[:, 3:]), (scaled, ordered / ordered[:, 2:])):
        drawn = prior.draw(generator, rates, (4000, 3)).cumsum(axis=1)
        for k in range(2):
            assert stats.ks_2samp(drawn[:, k], sums[:, k]).pvalue > 0.001
    steps = np.array([0.2, 0.5, 2.0])
    assert lomax.log_density(steps, rates) == pytest.approx(
        math.log(36 / (1 + steps.cumsum().sum()) ** 4)
    )
    mass, _ = integrate.dblquad(
        lambda y, x: math.exp(scaled.log_density([x, y, 1 - x - y], rates)),
        0,
        1,
        0,
        lambda x: 1 - x,
    )
    assert mass == pytest.approx(1)


@pytest.mark.parametrize(("model", "reason"), [("M0", "matrices that .M0"), ("JC+AdG", ".AdG")])
def test_an_evaluator_that_knows_no_suffix_is_refused(load, model, reason):
    registry = Registry([TreeEvaluator("old", twin_log_likelihood, weighs_rates=True)])
    with pytest.raises(UnsupportedError, match=f"'old' cannot.*{reason}"):
        Posterior(load(rows("dna"), model=model), registry, "old")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "HKY+M0+Cov"}, "cannot be added"),
        ({"model": "HKY+G+LN"}, "only one of them"),
        ({"model": "HKY+I+AdG"}, "invariable"),
        ({"model": "HKY+Beta"}, "for standard data"),
        ({"model": "HKY+F3X4"}, "for codon models"),
        ({"model": "M0+ASC"}, "cannot be conditioned|3 at a time"),
        ({"model": "GY{1,2}"}, "no numbers in braces"),
        ({"model": "M0", "code": "martian"}, "no genetic code 'martian'"),
        ({"report": "colours"}, "'colours' cannot be reported"),
    ],
)
def test_options_that_make_no_model(load, options, message):
    with pytest.raises(InputError, match=message):
        load(rows("dna"), **options)


def test_codon_names_codes_and_counted_frequencies(load):
    analysis = load(["AAATGA", "AAATGC", "CAATGA"], model="m2a+F3X4", code="2")
    (partition,) = analysis.partitions
    assert (partition.model, partition.code) == ("HKY+NY98", "vertmt")
    frequencies = dict(
        zip(state_names(partition), analysis.parameter("Pi").prior.arguments, strict=True)
    )
    assert len(frequencies) == 60
    assert frequencies["TGA"] / frequencies["CAC"] == pytest.approx(3 * 5)


@pytest.mark.parametrize("model", ["K2P+M3", "JC69+Cov+G2", "HKY+Doublet", "JC69+AdG2"])
def test_simulated_sequences_differ_by_the_length_between_them(tmp_path, model):
    """A length is substitutions in each column, so a short one is the share that differ."""
    (tmp_path / "tree").write_text("(a:0.005,b:0.005,c:0.1);")
    priors = {"shape": "fixed(2)"} if "G" in model else {}
    data = asmc_bridge.simulate(
        tree=tmp_path / "tree", sites=90_000, model=model, priors=priors, seed=1
    )
    a, b, _ = data.analysis.partitions[0].characters
    assert (a != b).mean() == pytest.approx(0.01, abs=4 * math.sqrt(0.01 / 90_000) + 3e-4)


@pytest.mark.slow
def test_a_seed_gives_one_result_on_any_number_of_threads(load):
    analysis = load(list(rows("dna"))[:4], model="K2P+M1a")
    one, two = (asmc_bridge.run(analysis, tolerance=1, seed=5, threads=n) for n in (1, 2))
    assert one.log_marginal_likelihood == two.log_marginal_likelihood
