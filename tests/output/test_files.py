import csv
import errno
import json
import os
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import dendropy
import numpy as np
import pytest
from Bio import Phylo

from asmc_bridge.errors import InputError, PluginError
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs import save
from asmc_bridge.jobs.save import write_result
from asmc_bridge.output import files
from asmc_bridge.output.files import check_destination
from asmc_bridge.output.particles import read_particles
from asmc_bridge.plugin import hookimpl
from asmc_bridge.plugin.formats import Writer
from asmc_bridge.plugin.trees import parse_newick, summarise
from made_results import AWKWARD, make_partition, make_result, make_sample
from manual.reference import filled_in


@pytest.fixture(autouse=True)
def without_likelihood(monkeypatch):
    """Scoring has its own test, and would make each of these load compiled code."""
    monkeypatch.setattr(save, "consensus_log_likelihood", lambda result, registry: -1.0)


@pytest.fixture(scope="module")
def registry():
    return Registry()


@pytest.fixture
def out(tmp_path, registry):
    write_result(make_result(), tmp_path / "out", registry)
    return tmp_path / "out"


def with_writer(write):
    class Extra:
        @hookimpl
        def asmc_writers(self):
            return [Writer("extra", write)]

    return Registry([Extra()])


def other_result():
    return replace(make_result(make_sample(seed=9)), log_marginal_likelihood=-1.5)


def record(folder):
    return json.loads((folder / "result.json").read_text(), parse_constant=pytest.fail)


def table(path):
    return list(csv.DictReader(path.read_text("utf-8").splitlines(), delimiter="\t"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def rescued(error):
    return Path(re.search("the new result is in (.*)", str(error.value))[1])


def test_the_record(out):
    saved = record(out)
    expected = {"format_version": 1, "taxa": 8, "sites": 30, "seed": 7, "proposals": 1_234_567}
    assert {key: saved[key] for key in expected} == expected
    assert (saved["log_marginal_likelihood"], saved["standard_error"]) == (-512.3456, 0.04)
    assert saved["island_log_evidence"] == [-512.3, None]
    assert saved["files"] == sorted(path.name for path in out.iterdir())
    assert saved["data"]["taxa"] == list(AWKWARD)
    assert saved["model"]["parameters"][0]["prior"] == {"name": "betaprime", "arguments": [1, 1]}


def test_the_manual_names_every_file_and_field(out):
    manual = filled_in("output.md")
    names = [*files.TREE_FILES, *files._RUN_FILES, *record(out)]
    assert [name for name in names if f"`{name}" not in manual] == []


def test_the_checksum_follows_the_characters_alone(tmp_path, out, registry):
    result = make_result()
    (partition,) = result.analysis.partitions
    columns = np.array([*range(1, 20, 3), 21, *range(30, 52)])
    moved = make_result(partitions=(replace(partition, columns=columns),), source="elsewhere")
    write_result(moved, tmp_path / "moved", registry)
    assert record(tmp_path / "moved")["data"]["sha256"] == record(out)["data"]["sha256"]
    assert record(tmp_path / "moved")["model"]["partitions"][0]["columns"] == r"1-19\3 21 30-51"
    partition.characters[3, 3] = 15
    write_result(result, tmp_path / "edited", registry)
    assert record(tmp_path / "edited")["data"]["sha256"] != record(out)["data"]["sha256"]


def test_tables(out):
    sample = make_result().sample
    rows = table(out / "splits.tsv")
    assert list(rows[0])[:4] == ["split", "probability", "standard_error", "length_mean"]
    for row in rows:
        assert re.fullmatch(r"\.[.*]{7}", row["split"])
        split = sum(1 << taxon for taxon, mark in enumerate(row["split"]) if mark == "*")
        has = [split in sample.tree(particle).splits() for particle in range(len(sample))]
        assert float(row["probability"]) == pytest.approx(sample.weights @ has)
    means = {row["parameter"]: float(row["mean"]) for row in table(out / "parameters.tsv")}
    assert list(means) == ["TL", "Tratio", "Pi(A)", "Pi(C)", "Pi(G)", "Pi(T)"]
    assert means["Pi(C)"] == pytest.approx(sample.weights @ sample.values[:, 2])
    assert list(rows[0])[8:] == ["length_upper", "length_hpd_lower", "length_hpd_upper"]
    topologies = table(out / "topologies.tsv")
    assert list(topologies[0]) == ["probability", "standard_error", "cumulative", "newick"]
    assert float(topologies[-1]["cumulative"]) == pytest.approx(1)
    first = dendropy.Tree.get(data=topologies[0]["newick"], schema="newick")
    assert sorted(first.taxon_namespace.labels()) == sorted(AWKWARD)
    assert table(out / "trace.tsv")[0]["resampled"] == "true"


def test_names_do_not_become_formulas(out):
    names = [row["taxon"] for row in table(out / "tips.tsv")]
    assert names == ["'" + name if name[0] in "=-" else name for name in AWKWARD]


def test_other_programs_read_the_consensus(out):
    consensus = summarise(make_result()).consensus
    tree = dendropy.Tree.get(path=out / "consensus.nex", schema="nexus")
    assert tuple(tree.taxon_namespace.labels()) == AWKWARD
    tree.encode_bipartitions()
    supports = {
        node.bipartition.split_bitmask: float(node.annotations["prob"].value)
        for node in tree.internal_nodes(exclude_seed_node=True)
    }
    assert supports == pytest.approx(consensus.supports, abs=1e-6)
    assert tree.length() == pytest.approx(consensus.tree.lengths.sum())
    clades = Phylo.read(out / "consensus.nwk", "newick").get_nonterminals()[1:]
    assert sorted(clade.confidence for clade in clades) == sorted(supports.values())


def test_each_branch_set_has_its_tree_and_columns(tmp_path, registry):
    sample = replace(make_sample(branch_sets=2, islands=1), values=np.empty((120, 0)))
    partitions = (make_partition("a"), make_partition("b", branch_set=1))
    result = make_result(sample, standard_error=None, partitions=partitions, parameters=())
    write_result(result, tmp_path, registry)
    row = table(tmp_path / "splits.tsv")[0]
    assert row["length_mean_1"] != row["length_mean_2"]
    assert row["standard_error"] == ""
    assert record(tmp_path)["standard_error"] is None
    assert len(dendropy.TreeList.get(path=tmp_path / "consensus.nex", schema="nexus")) == 2
    tips = {name: taxon for taxon, name in enumerate(AWKWARD)}
    best = parse_newick((tmp_path / "best.nwk").read_text("utf-8").splitlines()[1], tips)
    expected = sample.tree(np.argmax(sample.log_likelihood + sample.log_prior))
    assert sorted(best.lengths[0]) == sorted(expected.lengths[1])


@pytest.mark.parametrize("taxa", [8, 65, 66])
def test_particles_come_back_exactly(tmp_path, registry, taxa):
    sample = make_sample(taxa, particles=4)
    result = make_result(sample, tuple(f"t{taxon}" for taxon in range(taxa)))
    write_result(result, tmp_path, registry)
    for name, array in vars(read_particles(tmp_path / "particles.npz")).items():
        np.testing.assert_array_equal(array, getattr(sample, name), strict=True)


def test_unreadable_particles_are_explained(out):
    path = out / "particles.npz"
    path.write_bytes(path.read_bytes()[:999])
    with pytest.raises(InputError, match="not a whole"):
        read_particles(path)
    np.savez(path, format_version=2)
    with pytest.raises(InputError, match="in format 2"):
        read_particles(path)
    with pytest.raises(InputError, match="cannot read"):
        read_particles(out / "absent.npz")


def test_destinations_are_checked_early(tmp_path, out):
    check_destination(tmp_path / "new" / "deeper")
    check_destination(out, force=True)
    assert list(tmp_path.iterdir()) == [out]
    with pytest.raises(InputError, match=r"result\.json already exists.*--force"):
        check_destination(out)
    with pytest.raises(InputError, match="not a folder"):
        check_destination(out / "splits.tsv" / "below", force=True)
    (tmp_path / "splits.tsv").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        check_destination(tmp_path, force=True)


def test_even_force_leaves_the_report_of_a_comparison(tmp_path, registry):
    earlier = {"comparison.json": b"{}", "report.html": b"theirs"}
    for name, content in earlier.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=r"another command's comparison\.json"):
        check_destination(tmp_path, force=True)
    with pytest.raises(InputError, match="another command's") as error:
        write_result(other_result(), tmp_path, registry, force=True)
    assert contents(tmp_path) == earlier
    assert record(rescued(error))["log_marginal_likelihood"] == -1.5


def test_a_read_only_place_is_refused(tmp_path, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError(errno.EACCES, "Permission denied")

    (tmp_path / "locked").mkdir(mode=0o555)
    if os.access(tmp_path / "locked", os.W_OK):  # permissions do not bind root
        monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    with pytest.raises(InputError, match="cannot write"):
        check_destination(tmp_path / "locked" / "out")


def test_without_force_both_results_survive(out, registry):
    before = contents(out)
    with pytest.raises(InputError, match="already exists") as error:
        write_result(other_result(), out, registry)
    assert contents(out) == before
    assert record(rescued(error))["log_marginal_likelihood"] == -1.5


def test_force_replaces_the_earlier_result_and_nothing_else(tmp_path, registry):
    out = tmp_path / "out"
    write_result(make_result(), out, with_writer(lambda result: {"extra.txt": "é"}))
    assert (out / "extra.txt").read_text("utf-8") == "é"
    for path in (out / "notes.txt", tmp_path / "outside.txt"):
        path.write_text("mine")
    edited = record(out)
    edited["files"].append("../outside.txt")
    (out / "result.json").write_text(json.dumps(edited))
    write_result(other_result(), out, registry, force=True)
    assert record(out)["log_marginal_likelihood"] == -1.5
    assert {path.name for path in out.iterdir()} == {"notes.txt", *record(out)["files"]}
    assert (tmp_path / "outside.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("write", "complaint"),
    [
        (lambda result: 1 / 0, "ZeroDivisionError"),
        (lambda result: {"../escape.txt": ""}, "not a plain file name"),
        (lambda result: {"Splits.tsv": ""}, "already has a file"),
        (lambda result: {"x.txt": None}, "AttributeError"),
    ],
)
def test_a_failing_writer_is_named_and_loses_nothing(tmp_path, out, write, complaint):
    before = contents(out)
    with pytest.raises(PluginError, match=f"writer 'extra'.*{complaint}") as error:
        write_result(other_result(), out, with_writer(write), force=True)
    assert contents(out) == before
    assert contents(rescued(error)).keys() == before.keys()
    with pytest.raises(PluginError, match="the rest of the result is in"):
        write_result(make_result(), tmp_path / "fresh", with_writer(write))
    assert contents(tmp_path / "fresh") == before


def test_a_writer_may_use_a_name_that_is_not_reserved(tmp_path):
    write_result(make_result(), tmp_path, with_writer(lambda result: {"MCC.nwk": "theirs"}))
    assert (tmp_path / "MCC.nwk").read_text() == "theirs"
    assert {"mcc.nwk", "mcc.nex"} & set(record(tmp_path)["files"]) == {"mcc.nex"}


def test_a_failing_writer_hook_loses_nothing(tmp_path):
    class Broken:
        @hookimpl
        def asmc_writers(self):
            raise RuntimeError("no writers today")

    with pytest.raises(PluginError, match=r"Broken .* no writers today"):
        write_result(other_result(), tmp_path, Registry([Broken()]))
    assert record(tmp_path)["log_marginal_likelihood"] == -1.5


def test_a_full_disk_loses_nothing(tmp_path, out, registry, monkeypatch):
    before, real_open = contents(out), Path.open

    def open_on_full_disk(path, mode="r", *args, **options):
        if out in path.parents and path.name == "particles.npz" and "r" not in mode:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *args, **options)

    monkeypatch.setattr(Path, "open", open_on_full_disk)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(InputError, match="No space left") as error:
        write_result(other_result(), out, registry, force=True)
    assert contents(out) == before
    assert len(list(out.iterdir())) == len(before)
    assert record(rescued(error))["log_marginal_likelihood"] == -1.5


@pytest.mark.parametrize("share", [0.0, 0.3, 0.7, 0.99])
def test_a_failure_while_renaming_restores_the_earlier_result(out, registry, monkeypatch, share):
    before, real_rename = contents(out), Path.rename
    renames = SimpleNamespace(left=int(share * 2 * len(before)))

    def rename(source, target):
        renames.left -= 1
        if renames.left == -1:
            raise OSError(errno.EIO, "Input/output error")
        return real_rename(source, target)

    monkeypatch.setattr(Path, "rename", rename)
    with pytest.raises(InputError, match="Input/output") as error:
        write_result(other_result(), out, registry, force=True)
    assert contents(out) == before
    assert record(rescued(error))["log_marginal_likelihood"] == -1.5
