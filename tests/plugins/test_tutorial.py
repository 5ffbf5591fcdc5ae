"""Follows docs/plugins.md: saves its files, applies its edits and runs its commands."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

from plugin_support import asmc, code_blocks, install_project
from support import FIXTURES, ROOT, SHARED, needs_shared


def follow(alignment, capsys, monkeypatch, extra_options):
    """`extra_options` are added to a command according to its name, or else its first argument."""
    shutil.copy(alignment, "alignment.fasta")
    blocks = code_blocks((ROOT / "docs/plugins.md").read_text("utf-8"))
    for (language, text), (following, shown) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
        if language == "python":
            Path(text.split()[1]).write_text(text)
        elif language == "diff":
            *old, new = (line[1:] for line in text.splitlines())
            source = Path("my_move.py").read_text()
            assert not old or source.count(*old) == 1
            Path("my_move.py").write_text(source.replace(*old, new) if old else source + new)
        elif language == "sh":
            verdict = " ".join(shown.split()[:2]) if following == "text" else ""
            for line in text.splitlines():
                program, command, *rest = line.split()
                if program == "python":
                    runpy.run_path(command)
                elif program == "cp":
                    shutil.copy(command, *rest)
                elif program == "pip":
                    install_project(Path(rest[1]).resolve(), Path.cwd(), monkeypatch)
                else:
                    extra = extra_options.get(command, extra_options.get(rest[0], ""))
                    status = asmc(" ".join([command, *rest, extra]))
                    assert (program, status) == ("asmc", int("FAILED" in verdict))
            assert verdict in capsys.readouterr().out

    plain, fast, installed = (
        json.loads(Path(f"{out}.asmc/result.json").read_text())
        for out in ("plain", "fast", "installed")
    )
    assert {p["name"]: p["used"] for p in installed["plugins"]}["stretch"] == ["move stretch_nni"]
    assert all("stretch_nni" in str(record["moves"]) for record in (plain, fast))
    error = (plain["standard_error"] ** 2 + fast["standard_error"] ** 2) ** 0.5
    assert abs(plain["log_marginal_likelihood"] - fast["log_marginal_likelihood"]) < 5 * error


def test_with_smaller_samples(folder, capsys, monkeypatch):
    monkeypatch.setattr("asmc_bridge.jobs.compare.contenders.budget_for", lambda *_: 20_000)
    smaller = {
        "try-move": "--seed 1 --repeats 4 --weights 1 --method mcmc --chains 1 --islands 1",
        "stretch_nni": "--particles 300",
        "scale_clade": "--particles 100",
        "alignment.fasta": "--seed 1 --threads 1 --tolerance 0.3",
    }
    follow(FIXTURES / "example.fasta", capsys, monkeypatch, smaller)


@pytest.mark.slow
@needs_shared
def test_on_ds1_with_only_the_trials_shortened(folder, capsys, monkeypatch):
    follow(
        SHARED / "benchmarks/DS1.fasta",
        capsys,
        monkeypatch,
        {"alignment.fasta": "--seed 1", "try-move": "--seed 1 --seconds 1 --repeats 4 --weights 1"},
    )
