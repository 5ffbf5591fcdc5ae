"""What is kept through an interruption, and runs on a cluster."""

import signal
from pathlib import Path

import pytest

from asmc_bridge.jobs.runner import Runner
from plugin_support import FASTA, asmc
from side_by_side_support import compare, select, upgrade

COMPARE = "five.fasta --model JC69 --methods ss,mcmc --budget 20000 --repeats 2 --no-curves"
SELECT = "five.fasta --models JC69,K2P,HKY --reference prior --particles 8 --beta 1 --islands 2"


class Runs(list):
    """The settings of the runs that have finished. At `limit` of them, the next is interrupted."""

    limit = None


@pytest.fixture
def runs(monkeypatch):
    done, run = Runs(), Runner.run

    def counted(runner, analysis, settings, *rest):
        if len(done) == done.limit:
            done.limit = None
            raise KeyboardInterrupt
        result = run(runner, analysis, settings, *rest)
        done.append(settings)
        return result

    monkeypatch.setattr(Runner, "run", counted)
    return done


def timeless(record):
    if isinstance(record, dict):
        return {key: timeless(value) for key, value in record.items() if key != "seconds"}
    return list(map(timeless, record)) if isinstance(record, list) else record


@pytest.mark.parametrize(
    ("command", "options", "total"),
    [pytest.param(compare, COMPARE, 4, marks=pytest.mark.slow), (select, SELECT, 3)],
)
def test_finished_runs_are_not_done_again(command, options, total, runs):
    runs.limit = 2
    assert asmc(f"{command.__name__} {options} --threads 1 --out out") == 130
    resumed = command(options)
    assert len(runs) == total
    assert not Path("out/unfinished").exists()
    assert timeless(resumed) == timeless(command(f"{options} --seed {resumed['seed']}", "whole"))


def test_an_upgrade_keeps_the_finished_runs_and_is_noted(runs, monkeypatch, capsys):
    upgrade(monkeypatch, "7.0")
    runs.limit = 2
    assert asmc(f"select {SELECT} --threads 1 --out out") == 130
    upgrade(monkeypatch, "8.0")
    select(SELECT)
    assert len(runs) == 3
    assert "asmc-bridge was 7.0, and is now 8.0" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "data", "redone"),
    [("--chains 2", FASTA, 1), ("--seed 2", FASTA, 2), ("", FASTA.replace("TTG", "TTA"), 2)],
    ids=["a setting", "the seed", "the data"],
)
def test_a_run_that_has_changed_is_done_afresh(options, data, redone, runs):
    runs.limit = 2
    assert asmc(f"compare {COMPARE} --seed 1 --threads 1 --out out") == 130
    Path("five.fasta").write_text(data)
    compare(f"{COMPARE} {options}")
    assert len(runs) == 4 + redone


def test_a_signal_stops_an_outside_program_and_keeps_its_finished_runs(capsys):
    Path("slow.py").write_text(f"""
import signal, pathlib, numpy
from asmc_bridge.plugin import Tree
from asmc_bridge.plugin.formats import Draw
from asmc_bridge.plugin.programs import Program, ProgramRun

def run(analysis, budget, seed):
    log = pathlib.Path("log")
    log.write_text(log.read_text() + "start ")
    try:
        if log.read_text() == "start end start ":
            signal.raise_signal({int(signal.SIGTERM)})
    finally:
        log.write_text(log.read_text() + "end ")
    tree = Tree(numpy.array([7, 7, 6, 5, 5, 6, 7, -1], "int32"), numpy.full((1, 8), 0.1))
    return ProgramRun(chains=[[Draw("1", tree, numpy.empty(0))]], proposals=budget, seconds=1.0)

program = Program("slow", run)
""")
    Path("log").write_text("")
    options = "five.fasta --model JC69 --plugin slow.py --methods slow --budget 10 --repeats 2"
    assert asmc(f"compare {options} --out out") == 128 + signal.SIGTERM
    assert "give the same command again" in capsys.readouterr().err
    assert len(compare(options)["methods"]["slow"]) == 2
    assert Path("log").read_text() == "start end " * 3


@pytest.mark.slow
def test_a_cluster_gives_the_same_figures():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        there = f"--seed 1 --scheduler {cluster.scheduler_address}"
        compared, selected = compare(f"{COMPARE} {there}", "a"), select(f"{SELECT} {there}", "b")
    assert timeless(compared["methods"]) == timeless(compare(f"{COMPARE} --seed 1")["methods"])
    assert any("times cannot be compared" in warning for warning in compared["warnings"])
    assert timeless(selected) == timeless(select(f"{SELECT} --seed 1", "c"))
