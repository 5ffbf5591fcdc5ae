"""Interrupting `asmc run` and resuming it, as a user does."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from asmc_bridge.execution.checkpoint import Checkpoint
from asmc_bridge.output.progress import ProgressDisplay
from interrupting import Cut, cut_after, snapshot, written
from plugin_support import FASTA, asmc, install

RUN = "run data.fasta --model JC69 --threads 1"
PRIOR = f"{RUN} --reference prior --particles 8 --beta 1.5 --islands 2"
PLUGIN = """
from asmc_bridge.plugin import moves as m

@m.move("topology")
def idle(state, edge, step):
    return m.REJECT
"""
OUT, WHOLE = Path("data.asmc"), Path("whole")


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    Path("data.fasta").write_text(FASTA)


@pytest.fixture
def interrupt(monkeypatch):
    def run(command, reports=15):
        with monkeypatch.context() as patch, pytest.raises(Cut):
            patch.setattr(ProgressDisplay, "__call__", cut_after(reports))
            asmc(command)

    return run


def assert_as_uninterrupted(command, out=OUT):
    seed = written(out)[0]["seed"]
    assert asmc(f"{command} --seed {seed} --no-checkpoint --out {WHOLE}") == 0
    assert written(out) == written(WHOLE)
    assert not (WHOLE / "checkpoint").exists()


def assert_refused(command, words, capsys):
    before = snapshot(Path())
    assert asmc(command) == 2
    assert words in capsys.readouterr().err
    assert snapshot(Path()) == before


@pytest.mark.parametrize("again", [f"resume {OUT}", PRIOR])
def test_an_interrupted_run_ends_as_it_would_have(interrupt, capsys, again):
    interrupt(PRIOR)
    interrupt(again, reports=6)
    assert asmc(again) == 0
    assert_as_uninterrupted(PRIOR)

    before = snapshot(OUT)
    assert asmc(f"resume {OUT}") == 0
    assert "has finished" in capsys.readouterr().out
    assert snapshot(OUT) == before
    assert_refused(PRIOR, "already exists", capsys)


def test_a_project_can_be_moved_and_resumed_from_elsewhere(interrupt, tmp_path, monkeypatch):
    interrupt(f"{PRIOR} --prior kappa=fixed(3) --model K2P")
    monkeypatch.chdir(tmp_path)
    Path("project").rename("moved")
    assert asmc(f"resume moved/{OUT}") == 0
    monkeypatch.chdir("moved")
    assert_as_uninterrupted(f"{PRIOR} --prior kappa=fixed(3) --model K2P")


def test_every_analysis_of_a_file_is_resumed(interrupt):
    rows = "\n".join(" ".join(entry.split()) for entry in FASTA.split(">"))
    Path("data.nex").write_text(
        f"#NEXUS\nbegin data; dimensions ntax=5 nchar=20; format datatype=dna; matrix{rows};end;\n"
        "begin mrbayes; mcmc filename=one; lset nst=2; mcmc filename=two; end;"
    )
    command = PRIOR.replace("data.fasta --model JC69", "data.nex --seed 1")
    interrupt(command)
    assert asmc(f"resume {OUT}") == asmc(f"{command} --out {WHOLE}") == 0
    names = sorted(folder.name for folder in WHOLE.iterdir())
    assert len(names) == 2
    assert all(written(OUT / name) == written(WHOLE / name) for name in names)


def test_a_finished_run_goes_on_to_a_tighter_tolerance(interrupt, capsys):
    assert asmc(f"{RUN} --tolerance 0.8") == 0
    assert_refused(f"resume {OUT} --tolerance 0.9", "has finished at", capsys)
    looser = written(OUT)
    interrupt(f"resume {OUT} --tolerance 0.4")
    assert written(OUT) == looser
    assert asmc(f"resume {OUT}") == 0
    assert_as_uninterrupted(f"{RUN} --tolerance 0.4")


def test_a_forced_run_keeps_the_old_result_until_it_has_a_new_one(interrupt):
    assert asmc(f"{PRIOR} --seed 1") == 0
    old = written(OUT)
    interrupt(f"{PRIOR} --seed 2 --force")
    assert written(OUT) == old
    assert asmc(f"resume {OUT}") == 0
    assert written(OUT)[0]["seed"] == 2


@pytest.mark.parametrize("damage", [lambda b: b[:-1], lambda b: b[:-1] + bytes([b[-1] ^ 1])])
def test_damaged_files_give_way_to_those_before(interrupt, caplog, damage):
    interrupt(PRIOR)
    interrupt(f"resume {OUT}", reports=6)
    for path in OUT.glob("checkpoint/*.ckpt"):
        path.write_bytes(damage(path.read_bytes()))
    assert asmc(f"resume {OUT}") == 0
    assert "job.ckpt is damaged" in caplog.text
    assert_as_uninterrupted(PRIOR)


def test_what_would_give_another_result_is_refused(interrupt, capsys):
    resume = f"resume {OUT}"
    assert_refused(resume, "no checkpoint", capsys)
    Path("mine.py").write_text(PLUGIN)
    interrupt(f"{PRIOR} --plugin mine.py")
    assert_refused(f"{PRIOR} --plugin mine.py --particles 9", "particles was 8", capsys)
    assert_refused(f"{PRIOR} --plugin mine.py --model K2P", "the model", capsys)
    assert_refused(f"{PRIOR} --plugin mine.py --no-checkpoint", "unfinished", capsys)
    assert_refused(f"{resume} --tolerance 0.05", "fitted reference", capsys)
    assert_refused(f"{resume} --threads 0", "at least 1", capsys)

    Path("mine.py").write_text(PLUGIN + "# edited")
    assert_refused(resume, "mine.py has changed", capsys)
    Path("mine.py").unlink()
    assert_refused(resume, "mine.py", capsys)
    Path("mine.py").write_text(PLUGIN)

    Path("data.fasta").write_text(FASTA.replace("ACGTACG", "CCGTACG"))
    assert_refused(resume, "the data have changed", capsys)
    Path("data.fasta").unlink()
    assert_refused(resume, "data.fasta is gone", capsys)
    Path("data.fasta").write_text(FASTA.replace("\n", "\r\n"))
    assert asmc(resume) == 0


def test_a_plugin_that_was_uninstalled_is_named(interrupt, capsys, tmp_path, monkeypatch):
    (tmp_path / "uninstalled_moves.py").write_text(PLUGIN)
    install(tmp_path, "extra", "uninstalled_moves")
    monkeypatch.syspath_prepend(tmp_path)
    interrupt(PRIOR)
    shutil.rmtree(tmp_path / "extra-1.0.dist-info")
    assert_refused(f"resume {OUT}", "extra is no longer installed", capsys)


def test_a_folder_in_use_is_left_alone(interrupt, capsys):
    interrupt(PRIOR)
    with Checkpoint(OUT / "checkpoint"):
        for command in (f"resume {OUT}", PRIOR, f"{PRIOR} --force"):
            assert_refused(command, "another process", capsys)


def test_another_commands_work_is_left_alone(capsys):
    with Checkpoint(OUT / "checkpoint") as checkpoint:
        checkpoint.put("campaign", b"hours of work", 1.0)
    assert_refused(PRIOR, "another command", capsys)


def test_a_full_disk_loses_nothing(interrupt, capsys, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    interrupt(PRIOR)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        assert_refused(f"resume {OUT}", "No space left", capsys)
    assert asmc(f"resume {OUT}") == 0
    assert_as_uninterrupted(PRIOR)


STALLED = """
import itertools, signal, sys, threading
from asmc_bridge.cli import main
from asmc_bridge.execution import checkpoint, runner
from asmc_bridge.output.progress import ProgressDisplay

def stall(*_, reports=itertools.count()):
    if next(reports) == 15:
        print("stalled", flush=True)
        threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job is deaf to it
ProgressDisplay.__call__ = stall
runner.SLICE_SECONDS, runner.RECORDING_SHARE = 0.0, float("inf")
checkpoint._SHORTEST_PAUSE = float(sys.argv[1])
main(sys.argv[2:])
"""


@pytest.mark.slow
@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_a_run_that_can_be_resumed(capsys, sent):
    """Only the run that is killed saves as it goes, so the others must save when told to stop."""

    def saved():
        return any(OUT.glob("checkpoint/*-0.ckpt"))

    killed = sent == signal.SIGKILL
    command = [sys.executable, "-c", STALLED, "0.1" if killed else "1e6", *PRIOR.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        try:
            assert b"stalled\n" in process.stdout
            while killed and not saved():
                time.sleep(0.02)
            assert saved() == killed
            assert asmc(f"resume {OUT}") == 2
            assert "another process" in capsys.readouterr().err
        finally:
            process.send_signal(sent)
        said = process.stdout.read().decode()
    if not killed:
        assert process.returncode == 128 + sent
        assert said.endswith(f"asmc resume {OUT}\n")
    assert saved()
    assert asmc(f"resume {OUT}") == 0
    assert_as_uninterrupted(PRIOR)
