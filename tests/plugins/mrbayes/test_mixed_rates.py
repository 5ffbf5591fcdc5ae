"""`nst=mixed` against a sum over its submodels, and why MrBayes's stepping stone differs."""

import math

import numpy as np
import pytest
from scipy import stats

import asmc_bridge
from asmc_bridge.plugin import RATE_GROUPINGS
from made_conversions import run_mb, table
from nexus_support import data_block
from support import SHARED, needs_mb, needs_shared

ROWS = ["AAAAGGCCCTTTACGTAC", "GGGAAGTTCCCTACGTCC", "GAGGAATCTCTCACGTAG"]
MIXED = "lset nst=mixed; prset statefreqpr=fixed(equal);"


def likelihoods(rates):
    """Under SYM, with three branches of 0.3."""
    matrices = np.zeros((len(rates), 4, 4))
    matrices[:, *np.triu_indices(4, 1)] = 2 * rates
    matrices += matrices.mT
    values, vectors = np.linalg.eigh(matrices - np.eye(4) * matrices.sum(axis=2, keepdims=True))
    chances = vectors * np.exp(0.3 * values)[:, None] @ vectors.mT
    states = [["ACGT".index(base) for base in row] for row in ROWS]
    return chances[:, :, states].prod(axis=2).mean(axis=1).prod(axis=1)


def test_log_z_is_the_mean_over_the_submodels(tmp_path):
    generator, evidences = np.random.default_rng(0), []
    for groups in RATE_GROUPINGS:
        sizes = np.bincount(groups)
        evidences.append(likelihoods((generator.dirichlet(sizes, 300) / sizes)[:, groups]).mean())
    (tmp_path / "a.nex").write_text(
        f"{data_block(ROWS)} begin trees; tree t = (t1:0.3,t2:0.3,t3:0.3); end; "
        f"begin mrbayes; {MIXED} prset topologypr=fixed(t) brlenspr=fixed(t); end;"
    )
    result = asmc_bridge.run(tmp_path / "a.nex", tolerance=0.05, seed=1, threads=1)
    assert result.log_marginal_likelihood == pytest.approx(math.log(np.mean(evidences)), abs=0.15)


@needs_shared
@pytest.mark.slow
def test_on_the_primates_hky_has_the_share_of_z_that_it_has_of_the_posterior():
    file, settings = SHARED / "primates/primates.nex", {"seed": 1, "threads": 1}
    mixed = asmc_bridge.run(file, model="GTR-mixed+G", **settings)
    choices = asmc_bridge.summarise(mixed).parameters.discrete["Submodel"]
    (share,) = (choice for choice in choices if choice.value == "121121")

    # As a submodel, HKY has Beta(2, 4) on the transitions' share of the rates, κ / (κ + 2).
    hky = asmc_bridge.run(file, model="HKY+G", **settings)
    kappa = hky.sample.values[:, hky.analysis.slices()["Tratio"].start]
    ratios = stats.betaprime.pdf(kappa, 2, 4, scale=2) / stats.betaprime.pdf(kappa, 1, 1)
    submodel = hky.log_marginal_likelihood + math.log(hky.sample.weights @ ratios)
    error = math.hypot(mixed.standard_error, share.standard_error / share.probability)
    assert abs(submodel - math.log(203 * share.probability) - mixed.log_marginal_likelihood) < min(
        3 * error, 0.7
    )


@needs_mb
@pytest.mark.parametrize(("move", "keeps"), [("Splitmerge1", True), ("Splitmerge2", False)])
def test_one_of_mrbayess_jumps_favours_few_rates_with_no_data(tmp_path, move, keeps):
    run_mb(
        tmp_path,
        f"{data_block([*ROWS, ROWS[0]])} begin mrbayes; {MIXED} mcmcp data=no autotune=no "
        "ngen=100000 samplefreq=20 printfreq=100000 nruns=1 nchains=1 filename=mb; "
        f"propset {move}(Revmat)$prob=1000 Dirichlet(Revmat)$prob=400; mcmc; end;\n",
    )
    few = (table((tmp_path / "mb.p").read_text())["k_revmat"] <= 2).mean()
    assert (few == pytest.approx(32 / 203, abs=0.035)) == keeps
