"""The estimate of a run's memory, and what is done when that is short."""

import tracemalloc
from dataclasses import replace

import pytest

import asmc_bridge
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.cli import main
from asmc_bridge.errors import InputError
from asmc_bridge.jobs.footprint import choose_threads, estimate_footprint
from asmc_bridge.machine import resources as machine
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.settings import Settings
from asmc_native.workspace import make_workspace
from made_analyses import simulated
from support import ROOT

BRIEF = {"method": "dsmc", "steps": 2, "sweeps": 1, "resample_below": 1.0, "seed": 1, "threads": 1}


def prepared(analysis, registry):
    posterior = Posterior(analysis, registry)
    return posterior, select_moves(analysis, posterior.free, registry)


@pytest.mark.parametrize(
    ("taxa", "sites", "options"),
    [
        (20, 3000, {"particles": 2}),
        (20, 3000, {"particles": 2, "precision": "double"}),
        (40, 5, {"particles": 2000}),
    ],
)
def test_the_estimate_is_near_what_is_allocated(registry, tmp_path, taxa, sites, options):
    analysis, options = simulated(taxa, sites, "HKY+G"), BRIEF | options
    footprint = estimate_footprint(*prepared(analysis, registry), Settings(**options))
    asmc_bridge.run(simulated(5, 5, "HKY+G"), **BRIEF, particles=2)  # loads the compiled code
    tracemalloc.start()
    try:
        asmc_bridge.run(analysis, checkpoint=tmp_path, **options)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert footprint.data + footprint.partials + footprint.particles == pytest.approx(peak, rel=0.3)


def test_the_estimate_covers_the_memory_of_moves_without_building_it(registry):
    analysis = simulated(20, 3000)
    posterior, selection = prepared(analysis, registry)
    built = sum(choice.make_memory(analysis).nbytes for choice in selection.choices)

    def partials_with(memory):
        choices = [
            replace(c, move=replace(c.move, memory=c.move.memory and memory))
            for c in selection.choices
        ]
        changed = replace(selection, choices=tuple(choices))
        return estimate_footprint(posterior, changed, Settings()).partials

    counted = partials_with(lambda _: pytest.fail("it was built")) - partials_with(None)
    assert built <= counted < 2 * built


def test_the_estimate_covers_the_states_that_a_chain_keeps(registry):
    analysis, options = simulated(8, 5), {"method": "mcmc", "budget": 40_000, "sweeps": 2}
    footprint = estimate_footprint(*prepared(analysis, registry), Settings(**options))
    sample = asmc_bridge.run(analysis, seed=1, threads=1, **options).sample
    assert 3 < footprint.particles / (sample.parents.nbytes + sample.lengths.nbytes) < 10


@pytest.fixture
def choose(registry, monkeypatch):
    """Choose among 8 cores, in the memory that so many threads take."""
    parts = prepared(simulated(20, 3000, "HKY+G"), registry)
    footprint = estimate_footprint(*parts, Settings())

    def choose(room_for, **options):
        room = machine.Room(footprint.total(room_for), "the job's limit")
        monkeypatch.setattr(machine, "rooms", lambda: [machine.Room(1e12, "the machine"), room])
        monkeypatch.setattr(machine, "available_cores", lambda: 8)
        return choose_threads(*parts, Settings(**options))

    return choose


def test_threads_give_way_to_memory_unless_they_were_asked_for(choose, caplog):
    assert (choose(8), choose(20), choose(20, threads=12), caplog.text) == (8, 8, 12, "")
    assert choose(3) == 3
    assert "Using 3 of the 8 cores, because the job's limit leaves" in caplog.text
    with pytest.raises(InputError, match=r"on 4 threads .* try --threads 3"):
        choose(3, threads=4)
    with pytest.raises(InputError, match=r"on 1 thread .* try --precision double, fewer sites"):
        choose(0)


@pytest.mark.parametrize("method", ["asmc", "dasmc", "dsmc", "subsampling", "csmc"])
def test_too_many_particles_are_refused(choose, method):
    with pytest.raises(InputError, match="try fewer --particles"):
        choose(8, method=method, particles=10**6)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--particles 10000000 --islands 100000 --reference prior", "GB of memory"),
        ("--sweeps 99999999999999999999", "sweeps must be at most 1,000,000,000"),
        ("--method dsmc --steps 1000000000000", "steps must be at most"),
        ("--threads 100000", "threads must be at most"),
    ],
)
def test_the_command_refuses_and_leaves_nothing(tmp_path, capsys, flags, message):
    out = tmp_path / "out"
    assert main(["run", str(ROOT / "fixtures/example.nex"), "--out", str(out), *flags.split()]) == 2
    assert message in capsys.readouterr().err
    assert not out.exists()


def test_kernels_share_their_tips_and_let_them_go(registry):
    posterior = Posterior(simulated(20, 3000), registry)
    (block,) = posterior.blocks
    arguments = block.patterns, posterior.process_spec(block).process, 21, "double"
    tracemalloc.start()
    try:
        first, second = make_workspace(*arguments), make_workspace(*arguments)
        assert first.tips.ctypes.data == second.tips.ctypes.data
        size = first.tips.nbytes
        del first, second
        assert tracemalloc.get_traced_memory()[0] < size / 10
    finally:
        tracemalloc.stop()
