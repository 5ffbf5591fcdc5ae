"""A real scheduler and worker processes, on loopback."""

import os
import re
import signal
import socket
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import asmc_bridge
from asmc_bridge.jobs.runner import Runner
from asmc_bridge.settings import Settings
from interrupting import CASES, Cut, cut_after, essence, written
from made_analyses import genes, simulated
from made_clocks import clocked
from plugin_support import FASTA, asmc, install

distributed = pytest.importorskip("distributed", reason="needs the dask extra")

PRIOR = {"reference": "prior", "particles": 4, "beta": 1.0, "islands": 4, "seed": 1}
FLAGS = " ".join(f"--{name} {value}" for name, value in PRIOR.items())
PLUGIN = """
import math
from asmc_bridge.plugin import moves as m

@m.move("lengths")
def stretch(state, edge, step):
    log_factor = m.uniform(state) - 0.5
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return log_factor
"""


@pytest.fixture(autouse=True)
def short_slices(monkeypatch):
    monkeypatch.setattr("asmc_bridge.execution.cluster.SLICE_SECONDS", 0.0)
    monkeypatch.setattr("asmc_bridge.execution.cluster._SLICES_A_SECOND", 2000)


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def submitted(client, monkeypatch):
    """The arguments of each call to `submit`."""
    calls, submit = [], client.submit

    def note(function, *arguments, **options):
        calls.append((function.__name__, arguments))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", note)
    return calls


def copies_sent(analysis, submitted):
    data = analysis.partitions[0].characters.tobytes()
    return sum(name == "hold" and data in sent[0] for name, sent in submitted)


def executed(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_method_gives_what_it_does_on_one_machine(client, submitted, case):
    (analysis, settings), before = CASES[case](), executed(client)
    result = asmc_bridge.run(analysis, client=client, **settings)
    assert essence(result) == essence(asmc_bridge.run(analysis, **settings))
    assert all(count > before[worker] for worker, count in executed(client).items())
    assert copies_sent(analysis, submitted) == 1


@pytest.mark.slow
def test_a_long_alignment_in_subsets_gives_one_result_anywhere(client):
    """Its first walk is on a sample of the sites, and the rest have a reference."""
    analysis, settings = genes(4, [4000, 3000], "K2P"), {"seed": 1, "tolerance": 1}
    alone = asmc_bridge.run(analysis, threads=1, **settings)
    for where in ({"threads": 3}, {"client": client}):
        result = asmc_bridge.run(analysis, **where, **settings)
        assert essence(replace(result, settings=alone.settings)) == essence(alone)


@pytest.mark.slow
def test_a_lone_run_is_shared_among_the_workers(client, submitted, monkeypatch):
    monkeypatch.setattr("asmc_bridge.execution.cluster.SHARE_SECONDS", 1e-9)
    analysis, settings = clocked(simulated(5, 30)), PRIOR | {"islands": 1, "particles": 9}
    result = asmc_bridge.run(analysis, client=client, **settings)
    assert essence(result) == essence(asmc_bridge.run(analysis, **settings))
    assert {getattr(sent[0], "first", None) for _, sent in submitted} == {None, 0, 4}


@pytest.mark.slow
def test_a_plugin_file_reaches_workers_that_cannot_read_it(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers' directory is another
    Path("data.fasta").write_text(FASTA)
    Path("mine.py").write_text(PLUGIN)
    command = f"run data.fasta --plugin mine.py --move stretch=5 {FLAGS}"
    assert asmc(f"{command} --scheduler {client.scheduler.address} --out there") == 0
    assert asmc(f"{command} --out here") == 0
    assert written(Path("there")) == written(Path("here"))
    used = written(Path("there"))[0]["moves"]["used"]
    assert any(move["name"].startswith("stretch") and move["accepted"] for move in used)


@pytest.mark.slow
def test_many_runs_share_the_workers_and_one_copy_of_their_data(client, submitted):
    analysis = simulated(5, 30)
    repeats = [Settings(**PRIOR | {"seed": seed, "islands": 1}) for seed in range(4)]
    with Runner(scheduler=client) as runner:
        results = runner.map(lambda settings: runner.run(analysis, settings), repeats)
    for settings, result in zip(repeats, results, strict=True):
        assert essence(result) == essence(Runner().run(analysis, settings))
    assert copies_sent(analysis, submitted) == 1


@pytest.mark.slow
def test_a_checkpoint_moves_between_threads_and_a_cluster(client, tmp_path):
    analysis = simulated(5, 30)
    for where, reports in ((None, 5), (client, 2)):
        with pytest.raises(Cut):
            progress = cut_after(reports)
            asmc_bridge.run(analysis, checkpoint=tmp_path, client=where, progress=progress, **PRIOR)
    result = asmc_bridge.run(analysis, checkpoint=tmp_path, **PRIOR)
    assert essence(result) == essence(asmc_bridge.run(analysis, **PRIOR))


@pytest.mark.slow
def test_a_killed_workers_tasks_are_done_again(client):
    analysis, victims, reports = simulated(5, 30), client.run(os.getpid), []

    def kill(*_):
        reports.append(None)
        if len(reports) == 4:
            os.kill(next(iter(victims.values())), signal.SIGKILL)

    result = asmc_bridge.run(analysis, client=client, progress=kill, **PRIOR)
    assert len(reports) > 8
    assert essence(result) == essence(asmc_bridge.run(analysis, **PRIOR))
    assert not victims.keys() <= client.nthreads().keys()


@pytest.mark.slow
def test_a_worker_with_another_release_is_named(client, tmp_path):
    install(tmp_path, "asmc_bridge", "asmc_models")
    client.wait_for_workers(2)
    worker, site = next(iter(client.nthreads())), str(tmp_path)
    client.run(lambda: sys.path.insert(0, site), workers=[worker])
    try:
        with pytest.raises(asmc_bridge.InputError, match=f"{worker} has asmc-bridge 1.0"):
            asmc_bridge.run(simulated(5, 30), client=client, **PRIOR)
    finally:
        client.run(lambda: sys.path.remove(site), workers=[worker])


@pytest.mark.slow
def test_the_models_of_a_selection_are_spread(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data.fasta").write_text(FASTA)
    command, before = "select data.fasta --models JC69,K2P --seed 1 --budget 4000", executed(client)
    assert asmc(f"{command} --scheduler {client.scheduler.address} --out there") == 0
    assert all(count > before[worker] for worker, count in executed(client).items())
    assert asmc(f"{command} --out here") == 0
    there, here = (
        re.findall(r'"log_marginal_likelihood": (\S+)', Path(out, "selection.json").read_text())
        for out in ("there", "here")
    )
    assert len(here) >= 2 and there == here


def test_an_address_with_no_scheduler_is_explained(tmp_path, capsys):
    import dask

    (tmp_path / "data.fasta").write_text(FASTA)
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        ours.bind(("127.0.0.1", 0))  # taken, but not listening
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        assert asmc(f"run {tmp_path}/data.fasta --out {tmp_path}/out --scheduler {address}") == 2
    assert f"cannot reach a Dask scheduler at {address}" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
