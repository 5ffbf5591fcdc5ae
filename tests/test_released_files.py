"""What the first release stored still opens, and its unfinished runs can be finished."""

import csv
import json
import math
import shutil
from functools import cache
from pathlib import Path

import msgspec
import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.execution.digests import split_digest
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.output.progress import ProgressDisplay
from asmc_bridge.summary.parameters import parameter_table
from asmc_bridge.summary.splits import split_frequencies, split_pattern
from exact import exact
from interrupting import snapshot
from plugin_support import QUICK, asmc
from side_by_side_support import upgrade
from support import FIXTURES

RELEASED = FIXTURES / "released"
RESULTS = ["unrooted", "partitioned", "clock"]
_SEEDED = "--seed 1 --threads 1"
COMPARE = f"compare unrooted.nex --methods dsmc,mcmc --budget 8000 --repeats 2 {_SEEDED}"
SELECT = (
    "select unrooted.nex --models JC69,K2P --branch-prior exponential(10) --tolerance 0.5 "
    + _SEEDED
)


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    """Every test works in a copy of its own."""
    monkeypatch.chdir(shutil.copytree(RELEASED, tmp_path / "released"))


def slow(*names):
    return [pytest.param(name, marks=pytest.mark.slow) for name in names]


def record(folder, name="result.json"):
    return json.loads(Path(folder, name).read_text())


def column(path, name):
    """By the first cell of each row."""
    with Path(path).open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {row[rows.fieldnames[0]]: float(row[name]) for row in rows}


def fields(value, above=()):
    """The path of names to every value in a record, but for a method's own `diagnostics`."""
    if isinstance(value, list):
        return {path for item in value for path in fields(item, above)}
    if isinstance(value, dict) and above[-1:] not in [("diagnostics",), ("splits",)]:
        return {above}.union(*(fields(item, (*above, name)) for name, item in value.items()))
    return {above}


@cache
def truth(analysis):
    """log Z, its error, and the splits: exact, or else as the release's finished run has them."""
    if analysis in ("unrooted", "short"):
        (partition,) = asmc_bridge.load(RELEASED / f"{analysis}.nex").partitions
        log_z, splits = exact(partition.characters, rate=10)
        return log_z, 0.0, {split_pattern(split, 5): share for split, share in splits.items()}
    folder = RELEASED / "results" / analysis
    run, splits = record(folder), column(folder / "splits.tsv", "probability")
    return run["log_marginal_likelihood"], run["standard_error"], splits


def assert_log_z_is_right(run):
    """Within four errors. Those of a few islands can be too small by luck, so get a floor."""
    log_z, error, _ = truth(run["data"]["analysis"])
    floor = 0.4 if len(run["island_log_evidence"]) <= 4 else 0.1
    allowed = max(4 * math.hypot(error, run["standard_error"]), floor)
    assert abs(run["log_marginal_likelihood"] - log_z) < allowed < 2


def assert_is_right(folder):
    run = record(folder)
    if run["method"] != "mcmc":
        assert_log_z_is_right(run)
    *_, splits = truth(run["data"]["analysis"])
    found = column(Path(folder, "splits.tsv"), "probability")
    assert {split: found.get(split, 0) for split in splits} == pytest.approx(splits, abs=0.25)


@pytest.mark.parametrize("name", RESULTS)
def test_an_analysis_file_is_read_as_its_source_is(name):
    stored = asmc_bridge.load(f"results/{name}/analysis.toml")
    assert split_digest(stored) == split_digest(asmc_bridge.load(f"{name}.nex"))


@pytest.mark.parametrize("name", RESULTS)
def test_particles_give_the_tables_and_densities_that_were_stored_with_them(registry, name):
    folder = Path("results", name)
    analysis = asmc_bridge.load(folder / "analysis.toml")
    sample = asmc_bridge.read_particles(folder / "particles.npz")
    assert len(sample) == record(folder)["particles"]

    splits, shares, _ = split_frequencies(sample, minimum=0.001)
    found = {split_pattern(split, 5): share for split, share in zip(splits, shares, strict=True)}
    assert found == pytest.approx(column(folder / "splits.tsv", "probability"))
    means = {name: e.mean for name, e in parameter_table(analysis, sample).continuous.items()}
    assert means == pytest.approx(column(folder / "parameters.tsv", "mean"))

    scorer, some = Scorer(analysis, registry), np.arange(0, len(sample), 25)
    scores = np.array([scorer.score(sample.tree(n), sample.values[n]) for n in some])
    assert scores[:, 0] == pytest.approx(sample.log_likelihood[some], abs=1e-3)
    # The constant of a constrained clock prior is found by simulation.
    within = 0.05 if analysis.tree.clock else 1e-6
    assert scores[:, 1] == pytest.approx(sample.log_prior[some], abs=within)


@pytest.mark.parametrize("name", ["unrooted", *slow("partitioned", "clock")])
def test_a_result_is_kept_unless_forced_and_its_successor_has_all_its_fields(name):
    folder = Path("results", name)
    old, before = record(folder), snapshot(folder)
    headers = {table: table.read_text().split("\n")[0] for table in folder.glob("*.tsv")}
    command = f"run {folder}/analysis.toml {QUICK} --out {folder}"
    assert asmc(f"resume {folder}") == 0
    assert asmc(command) == 2
    assert snapshot(folder) == before

    assert asmc(f"{command} --force") == 0
    new = record(folder)
    assert fields(old) <= fields(new) and set(old["files"]) <= set(new["files"])
    assert new["data"]["sha256"] == old["data"]["sha256"]
    for table, header in headers.items():
        assert set(header.split()) <= set(table.read_text().split("\n")[0].split())


@pytest.mark.slow
def test_a_finished_run_is_taken_to_a_tighter_tolerance():
    assert asmc("resume results/partitioned --tolerance 0.4") == 0
    assert record("results/partitioned")["settings"]["tolerance"] == 0.4
    assert_is_right("results/partitioned")


@pytest.mark.parametrize("name", ["late", *slow("early", "clock", "clock-dsmc")])
def test_a_run_of_the_default_method_or_on_a_clock_says_that_it_starts_again(caplog, name):
    assert asmc(f"resume unfinished/{name}") == 0
    assert "sampling is being done again" in caplog.text
    assert_is_right(f"unfinished/{name}")


def test_a_run_whose_moves_have_changed_says_that_it_starts_again(caplog, monkeypatch):
    monkeypatch.setattr("asmc_moves.sets._FAR_SPRS", 0.5)
    assert asmc("resume unfinished/ss") == 0
    assert "sampling is being done again" in caplog.text
    assert_is_right("unfinished/ss")


@pytest.fixture
def finish(monkeypatch):
    """Finishes an interrupted command, and asserts that it used what was stored.

    The work is counted in reports of progress. It must grow if the tasks that were under way
    are taken from the checkpoint, and again if the finished ones are.
    """
    reports = []
    monkeypatch.setattr(ProgressDisplay, "__call__", lambda *report: reports.append(report))

    def is_under_way(file):
        value = msgspec.msgpack.decode(file.read_bytes().partition(b"\n")[2])
        return value.get("finished") is False

    def work(command, folder, dropped):
        shutil.rmtree(folder)
        shutil.copytree(RELEASED / folder, folder)
        for file in Path(folder).rglob("*.ckpt"):
            if file.stem not in ("job", "clock", "campaign") and dropped(file):
                file.unlink()
        reports.clear()
        assert asmc(f"{command} {folder}") == 0
        return len(reports)

    def finish(command, folder):
        afresh = work(command, folder, lambda file: True)
        from_finished_tasks = work(command, folder, is_under_way)
        resumed = work(command, folder, lambda file: False)
        assert 0 < resumed < from_finished_tasks < afresh

    return finish


@pytest.mark.parametrize(
    "name",
    [
        "ss",
        *slow("from-prior", "dasmc", "dsmc", "subsampling", "lis", "mcmc", "csmc"),
    ],
)
def test_a_run_of_another_method_goes_on_from_its_stored_work(caplog, finish, name):
    finish("resume", f"unfinished/{name}")
    assert "done again" not in caplog.text
    assert_is_right(f"unfinished/{name}")


@pytest.mark.slow
def test_a_comparison_goes_on_from_its_stored_work(finish):
    finish(f"{COMPARE} --out", "unfinished/compare")
    old, new = (record(f"{kind}/compare", "comparison.json") for kind in ("results", "unfinished"))
    assert fields(old) <= fields(new)
    log_z, _, splits = truth("unrooted")
    assert new["summary"]["dsmc"]["log_marginal_likelihood"]["mean"] == pytest.approx(log_z, abs=1)
    for method in new["summary"].values():
        found = {split: method["splits"].get(split, 0) for split in splits}
        assert found == pytest.approx(splits, abs=0.25)


@pytest.mark.parametrize("under_way", [True, *slow(False)])
def test_a_later_release_finds_the_finished_runs_of_a_comparison(monkeypatch, under_way):
    upgrade(monkeypatch, "7.0")
    if not under_way:
        shutil.rmtree(*Path("unfinished/compare/unfinished").glob("*/"))
    assert asmc(f"{COMPARE} --no-curves --out unfinished/compare") == 0
    methods = record("unfinished/compare", "comparison.json")["methods"]
    releases = [run["versions"]["asmc-bridge"] for runs in methods.values() for run in runs]
    assert sorted(releases) == ["0.1.0", "0.1.0", "0.1.0", "7.0"]


@pytest.mark.slow
def test_a_selection_is_finished():
    assert asmc(f"{SELECT} --out unfinished/select") == 0
    old, new = (record(f"{kind}/select", "selection.json") for kind in ("results", "unfinished"))
    assert fields(old) <= fields(new)
    was, now = ({model["name"]: model for model in each["models"]} for each in (old, new))
    assert_log_z_is_right(now["JC69"]["result"])
    gap = now["K2P"]["log_marginal_likelihood"] - was["K2P"]["log_marginal_likelihood"]
    assert abs(gap) < 4 * math.hypot(now["K2P"]["standard_error"], was["K2P"]["standard_error"])


@pytest.mark.parametrize(("command", "name"), [(COMPARE, "compare"), (SELECT, "select")])
def test_a_comparison_or_selection_is_not_overwritten(capsys, command, name):
    folder = Path("results", name)
    before = snapshot(folder)
    assert asmc(f"{command} --out {folder}") == 2
    assert "already exists" in capsys.readouterr().err and snapshot(folder) == before
