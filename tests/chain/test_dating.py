"""A clock tree's densities are updated node by node, and must be what a fresh look gives."""

from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.analysis.description import Calibration, MoveSetting
from asmc_bridge.chain.mover import Path
from asmc_bridge.chain.tally import PROPOSED, WORK
from asmc_bridge.extension.registry import Registry
from asmc_bridge.model.particles import PRIOR
from asmc_bridge.reference.fit import fit_reference
from made_analyses import mover_for
from made_clocks import clocked, prior, without_data
from nexus_support import data_block, read

ROWS = ["".join(row) for row in np.random.default_rng(0).choice(list("ACGT"), (16, 6))]
DNA = f"{data_block(ROWS)} prset statefreqpr=fixed(equal); partition p = 2: 1-3, 4-6;"
DATED = (
    "prset clockratepr=lognormal(-3,1) treeagepr=offsetexp(10,15);"
    "constraint crown = 1-4; constraint pair = 7 8; prset topologypr=constraints(crown, pair);"
    "calibrate t1=uniform(0.1,4) t5=fixed(3) t6=uniform(1,9) t9=uniform(0.2,12) t10=fixed(1)"
    " crown=offsetgamma(5,8,2) pair=fixed(2);"
)
FOSSILS = f"prset brlenspr=clock:fossilization; {DATED}"
MODELS = {
    "uniform": "prset brlenspr=clock:uniform;",
    "birth-death, igr": "prset brlenspr=clock:birthdeath clockvarpr=igr;",
    "coalescent, tk02": "prset brlenspr=clock:coalescence clockvarpr=tk02;",
    "birth-death, cpp": "prset brlenspr=clock:birthdeath clockvarpr=cpp;",
    "ancestors, unlinked cpp": f"set partition=p; {FOSSILS} prset clockvarpr=cpp;"
    "unlink cpprate=(all);",
    "skyline, no data": f"{FOSSILS} prset clockvarpr=igr samplestrat=random 1: 7; mcmc data=no;",
    "dated uniform": f"prset brlenspr=clock:uniform clockvarpr=igr; {DATED}",
    "ancestors": FOSSILS,
    "skyline, tk02": f"{FOSSILS} prset clockvarpr=tk02 samplestrat=random 2: 7 2.5, 0, 1: 6;",
    "diversity, igr": f"{FOSSILS} prset clockvarpr=igr sampleprob=0.3 samplestrat=diversity;",
    "fossil tips, unlinked": f"set partition=p; {FOSSILS}"
    "prset clockvarpr=mixed samplestrat=fossiltip; unlink mixedvar=(all);",
}


def started(mover, count):
    particles = mover.posterior.draw_from_prior(count, np.random.default_rng(0))
    mover.move(particles, Path(), 0.0, 300, mover.initial_steps, 0)
    return particles


def on_the_tree_only(mover):
    """A move on a parameter makes all terms afresh, which would hide a wrong one."""
    names = {c.move.name for c in mover.selection.choices if c.parameter >= 0}
    names |= {"fitted_values", "ages_scale", "time_scale", "rates_trade", "clock_trade"}
    settings = tuple(MoveSetting(name, 0.0) for name in sorted(names))
    analysis = replace(mover.posterior.analysis, move_settings=settings)
    return mover_for(analysis, mover.posterior.registry)


@pytest.mark.parametrize("move_set", ["auto", pytest.param("mrbayes", marks=pytest.mark.slow)])
@pytest.mark.parametrize("model", MODELS)
def test_updated_densities_equal_fresh_ones(model, move_set, registry):
    mover = mover_for(replace(read(DNA + MODELS[model]), move_set=move_set), registry)
    particles = started(mover, 30)
    reference = fit_reference(mover.posterior, particles, np.full(30, 1 / 30), np.arange(30))
    for each in (mover, on_the_tree_only(mover)):
        for key, path in enumerate([Path(), Path(reference), Path(reference, fitted=True)] * 3):
            tally = each.move(particles, path, 0.5, 10 + 15 * key, each.initial_steps, key)
            assert 0.05 < tally.accepted.sum() / tally.proposed.sum() < 0.95
            fresh = particles.copy()
            each.evaluate(fresh, path)
            assert np.isfinite(fresh.log_densities).all()
            assert particles.log_densities == pytest.approx(fresh.log_densities, rel=1e-9, abs=1e-8)
            assert np.sort(particles.lengths) == pytest.approx(np.sort(fresh.lengths), rel=1e-12)


@pytest.mark.parametrize("ages", ["uniform", "birthdeath"])
def test_the_nodes_terms_sum_to_the_whole_density(ages, registry):
    whole = replace(registry.age_priors.get(ages), name="whole", log_node=None)
    both = Registry([whole])
    by_node, at_once = (
        mover_for(clocked(without_data(9), name, registry=both), both) for name in (ages, "whole")
    )
    particles = started(by_node, 10)
    fresh = particles.copy()
    at_once.evaluate(fresh, Path())
    assert particles.log_densities[:, PRIOR] == pytest.approx(fresh.log_densities[:, PRIOR])


def work_of_local_moves(taxa, registry):
    analysis = clocked(without_data(taxa), "fossilization", "igr", root=prior("uniform", 5, 9))
    tips = tuple(Calibration(str(t), (t,), prior("uniform", 1, 3)) for t in range(0, taxa, 3))
    clock = replace(analysis.tree.clock, calibrations=tips, ancestors=True)
    mover = mover_for(replace(analysis, tree=replace(analysis.tree, clock=clock)), registry)
    counts = mover.move(started(mover, 1), Path(), 0.0, 25 * taxa, mover.initial_steps, 1).counts
    local = {"age_walk", "rate_walk", "dated_nni", "dated_spr", "tip_walk", "ancestor_flip"}
    chosen = [choice.move.name in local for choice in mover.selection.choices]
    return counts[WORK][..., chosen].sum() / counts[PROPOSED][..., chosen].sum()


def test_a_local_proposal_takes_no_more_work_on_a_larger_tree(registry):
    assert work_of_local_moves(500, registry) < 1.1 * work_of_local_moves(50, registry)
