"""The BEAGLE evaluator in whole analyses. Its arithmetic is tested beside the native kernel's."""

import ctypes.util
import gc

import numpy as np
import pytest

import asmc_bridge
from asmc_beagle import library
from asmc_bridge.chain.mover import Path
from asmc_bridge.cli import main
from asmc_bridge.model.particles import LIKELIHOOD
from made_analyses import mover_for, partitioned, simulated
from support import FIXTURES, SHARED, needs_beagle, needs_shared


def largest_difference(analysis, registry):
    """From the native evaluator in either precision, on trees that BEAGLE has climbed to."""
    beagle = mover_for(analysis, registry, "beagle")
    particles = beagle.posterior.draw_from_prior(3, np.random.default_rng(1))
    beagle.move(particles, Path(), 1.0, 1000, beagle.initial_steps, 1)
    differences = []
    for precision in ("single", "double"):
        native = particles.copy()
        mover_for(analysis, registry, "native", precision).evaluate(native, Path())
        differences.append((native.log_densities - particles.log_densities)[:, LIKELIHOOD])
    return np.abs(differences).max()


@needs_beagle
@needs_shared
def test_it_matches_the_native_evaluator_on_ds1(registry):
    assert largest_difference(asmc_bridge.load(SHARED / "benchmarks/DS1.nex"), registry) < 0.02


@needs_beagle
@pytest.mark.parametrize("taxa", [12, 120])
def test_it_matches_the_native_evaluator_on_partitions(taxa, registry):
    assert largest_difference(partitioned(taxa, 60, unlinked=True), registry) < 0.02


@needs_beagle
def test_a_whole_run_on_two_threads_retraces_the_native_one():
    settings = {"reference": "prior", "particles": 20, "beta": 1, "precision": "double", "seed": 1}
    analysis = simulated(6, 40, "HKY+G")
    native = asmc_bridge.run(analysis, threads=1, **settings)
    beagle = asmc_bridge.run(analysis, likelihood="beagle", threads=2, **settings)
    assert beagle.log_marginal_likelihood == pytest.approx(native.log_marginal_likelihood, abs=1e-6)
    assert (beagle.sample.parents == native.sample.parents).all()


@needs_beagle
def test_an_instance_is_freed_with_its_record():
    instance = library.open_instance(np.ones((3, 2, 4)), 4, 1)
    reset, handle = library._library().beagleResetScaleFactors, instance.handle
    assert reset(handle, 0) == 0
    del instance
    gc.collect()
    assert reset(handle, 0) < 0


def test_without_the_library_the_error_says_how_to_get_it(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: str(tmp_path / "absent.so"))
    monkeypatch.setattr(library, "_library", library._library.__wrapped__)
    arguments = ["--likelihood", "beagle", "--out", str(tmp_path / "out")]
    assert main(["run", str(FIXTURES / "example.nex"), *arguments]) == 3
    assert "install it (Debian and Ubuntu: libhmsbeagle-dev" in capsys.readouterr().err


def test_an_environment_variable_names_the_library(monkeypatch, tmp_path):
    monkeypatch.setenv("ASMC_BEAGLE_LIBRARY", str(tmp_path / "mine.so"))
    with pytest.raises(asmc_bridge.UnsupportedError, match=r"mine\.so.*ASMC_BEAGLE_LIBRARY"):
        library._library.__wrapped__()
