"""What is written for clock trees, from a sample of two trees whose summaries are known."""

import csv
import json
from dataclasses import replace

import dendropy
import numpy as np
import pytest

from asmc_bridge.cli import main
from asmc_bridge.errors import InputError
from asmc_bridge.input.loading import load_all
from asmc_bridge.jobs.save import write_result
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.output.particles import read_particles
from asmc_bridge.output.screen import summary_text
from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.posterior import summarise
from asmc_bridge.trees.tree import Tree
from asmc_interop.trees import consensus, trees
from asmc_mrbayes.samples import SAMPLE_READER
from made_conversions import table
from made_results import make_result
from nexus_support import data_block

# (((t1,t2),t3),t4) is old, and (((t1,t3),t2),t4) is young. By the mean ages of the clades,
# t1+t2 (8) would be older than its parent (0.6 * 9 + 0.4 * 2).
PARENTS = np.array([[4, 4, 5, 6, 5, 6, -1], [4, 5, 4, 6, 5, 6, -1]], np.int32)
AGES = np.array([[0, 0, 0, 0, 8, 9, 10.0], [0, 0, 0, 0, 1, 2, 5]])
RATE = 0.02
SOURCE = data_block(["ACGT", "ACGA", "ACTA", "AGTA"]) + (
    f"outgroup t2; prset statefreqpr=fixed(equal) brlenspr=clock:uniform clockratepr=fixed({RATE});"
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("dated")


@pytest.fixture(scope="module")
def result(registry, folder):
    (folder / "in.nex").write_text(SOURCE)
    (analysis,) = load_all(folder / "in.nex", registry=registry)
    durations = np.take_along_axis(AGES, PARENTS, axis=1) - AGES
    sample = Sample(
        PARENTS,
        RATE * durations[:, None],
        np.full((2, 1), RATE),
        log_likelihood=np.array([-1.0, -2.0]),
        log_prior=np.zeros(2),
        weights=np.array([0.6, 0.4]),
        islands=np.arange(2),
        ages=AGES,
    )
    return replace(make_result(sample, analysis.taxa), analysis=analysis)


@pytest.fixture(scope="module")
def out(result, registry, folder):
    write_result(result, folder / "out", registry)
    return folder / "out"


def rows(path):
    lines = csv.DictReader(path.read_text().splitlines(), delimiter="\t")
    return {next(iter(row.values())): row for row in lines}


def ages_by_clade(tree):
    tree.calc_node_ages()
    return {
        "".join(sorted(leaf.taxon.label[1] for leaf in node.leaf_iter())): node.age
        for node in tree.internal_nodes()
    }


def test_the_tables_hold_clades_and_ages(out):
    clades = rows(out / "splits.tsv")
    assert {
        clade: (float(row["probability"]), float(row["age_mean"]), float(row["age_lower"]))
        for clade, row in clades.items()
    } == {"***.": (1, 6.2, 2), "**..": (0.6, 8, 8), "*.*.": (0.4, 1, 1)}
    assert float(rows(out / "tips.tsv")["t1"]["rate_mean"]) == RATE
    means = {name: float(row["mean"]) for name, row in rows(out / "parameters.tsv").items()}
    assert means == pytest.approx({"Root_age": 8, "TH": 8 * RATE, "TL": (22.2 + 5.2) * RATE})


def test_the_consensus_is_rooted_and_no_child_is_older_than_its_parent(out, result):
    expected = pytest.approx({"12": 0.6 * 8 + 0.4 * 2, "123": 6.2, "1234": 8})
    nexus = dendropy.Tree.get(path=out / "consensus.nex", schema="nexus")
    for tree in nexus, dendropy.Tree.get(path=out / "consensus.nwk", schema="newick"):
        assert ages_by_clade(tree) == expected
    assert nexus.is_rooted
    assert nexus.seed_node.annotations["age_interval"].value == ["5", "10"]
    assert ages_by_clade(consensus(result)) == expected
    assert "2 of 2 clades resolved" in summary_text(result)


def test_a_polytomy_has_the_age_of_its_common_ancestor(result):
    even = replace(result, sample=replace(result.sample, weights=np.array([0.5, 0.5])))
    tree = summarise(even).consensus.tree
    assert (tree.clades()[4:], tree.ages[4:].tolist()) == ([0b111, 0b1111], [5.5, 7.5])


def test_no_tree_is_rerooted_on_the_outgroup(out, result):
    old, young = {"12": 8, "123": 9, "1234": 10}, {"13": 1, "123": 2, "1234": 5}
    assert ages_by_clade(dendropy.Tree.get(path=out / "best.nwk", schema="newick")) == old
    drawn = trees(result, 5)
    assert all(tree.is_rooted for tree in drawn)
    assert sorted(map(ages_by_clade, drawn), key=str) == [old] * 3 + [young] * 2
    phylo, ete = consensus(result, "biophylo"), consensus(result, "ete3")
    assert phylo.rooted
    assert phylo.common_ancestor("t1", "t2").confidence == 0.6
    assert ete.get_common_ancestor("t1", "t2").support == 0.6
    assert [phylo.distance("t4"), ete.get_distance("t4")] == pytest.approx([8, 8])


def test_the_record_and_the_particles(out, result, registry):
    assert read_particles(out / "particles.npz").ages.tolist() == AGES.tolist()
    record = json.loads((out / "result.json").read_text())
    assert record["model"]["clock"]["parameters"] == {"clockrate": "Clockrate"}
    # The consensus's likelihood is that of its mean lengths, which need no clock.
    (unrooted,) = load_all(result.analysis.source, clock="none", registry=registry)
    lengths = RATE * np.array([[5.2, 5.6, 5.8, 8, 1, 1.8, 0]])
    expected, _ = Scorer(unrooted, registry).score(Tree(PARENTS[0], lengths), np.zeros(0))
    assert record["consensus"]["log_likelihood"] == pytest.approx(expected)


def test_a_tree_in_time_scores_as_it_does_among_the_samples(out, folder, capsys):
    def scores(name):
        assert main(["score", str(folder / "in.nex"), "--trees", str(out / name)]) == 0
        columns = table(capsys.readouterr().out)
        return set(zip(columns["LnL"], columns["LnPr"], strict=True))

    assert scores("best.nwk") < scores("samples.t")


@pytest.mark.parametrize(
    ("newick", "message"),
    [
        ("(t1:1,t2:1,(t3:0.5,t4:0.5):0.5);", "must be rooted"),
        ("((t1:1,t2:2):1,(t3:1,t4:1):1);", "equally far"),
        ("((t1:1,t2:1):1,(t3:1,t4));", "length on every branch"),
        ("((t1:1[&B IgrBrlens 2],t2:1):1,(t3:1,t4:1):1);", "relaxed length"),
        ("[&clockrate=0] ((t1:1,t2:1):1,(t3:1,t4:1):1);", "clock rate above 0"),
    ],
)
def test_a_tree_that_is_no_clock_tree_is_not_scored(result, tmp_path, newick, message):
    (tmp_path / "trees").write_text(newick)
    with pytest.raises(InputError, match=message):
        SAMPLE_READER.read(result.analysis, [tmp_path / "trees"], None)
