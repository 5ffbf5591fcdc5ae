"""Follows docs/plugins.md at a smaller size, with the steps that `make docs-check` does not run."""

import json
import shutil
from pathlib import Path

import pytest

from manual import DOCS
from manual.blocks import steps
from plugin_support import asmc, install_project
from support import FIXTURES, SHARED, needs_shared


def follow(alignment, capsys, monkeypatch, extra_options):
    """`extra_options` are added to a command according to its name, or else its first argument."""
    Path("fixtures").mkdir()
    shutil.copy(alignment, "fixtures/example.fasta")
    for block, _ in steps((DOCS / "plugins.md").read_text("utf-8")):
        if block.file:
            block.save(Path.cwd())
            continue
        for line in block.text.splitlines():
            program, command, *rest = line.split()
            if program == "cp":
                shutil.copy(command, *rest)
            elif program == "pip":
                install_project(Path(rest[1]).resolve(), Path.cwd(), monkeypatch)
            else:
                extra = extra_options.get(command, extra_options.get(rest[0], ""))
                status = asmc(" ".join([command, *rest, extra]))
                assert (program, status) == ("asmc", block.status)
    assert "stretch_nni helps" in capsys.readouterr().out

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
