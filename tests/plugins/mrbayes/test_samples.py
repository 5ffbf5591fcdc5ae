import re
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.plugin import Sample
from asmc_mrbayes.export import EXPORTER
from asmc_mrbayes.samples import SAMPLE_READER, WRITER
from made_conversions import TAXA, TREE, load, nexus, run_mb, table
from support import needs_mb

AWKWARD = ("Homo sapiens", "homo_sapiens", "O'Brien [x]", "Müller", "12-b", "2", "a-b.c+d")
TREES = f"#NEXUS\nbegin trees;\ntree gen.0 = [&U] {TREE};\ntree gen.10 = [&U] {TREE};\n"
ROWS = "[ID: 1]\nGen\tLnL\tLnPr\tTL\tkappa\talpha\n0\t0\t0\t1\t2.0e+00\t5.0e-01\n"
ROWS += "10\t0\t0\t1\t3.0e+00\t2.5e-01\n"


def sampled_by_mb(folder, case, taxa=TAXA):
    """A result whose particles are MrBayes's samples; the last of them has half of the weight."""
    (analysis,) = load(folder / "in.nex", nexus(case))
    analysis = replace(analysis, taxa=tuple(taxa))
    script = EXPORTER.export([analysis])
    run_mb(folder, script)
    draws = SAMPLE_READER.read(analysis, sorted(folder.glob("mb*.t")), folder / "mb.p")[1:]
    columns = {name: values[1:] for name, values in table((folder / "mb.p").read_text()).items()}
    sample = Sample(
        parents=np.array([draw.tree.parents for draw in draws]),
        lengths=np.array([draw.tree.lengths for draw in draws]),
        values=np.array([draw.values for draw in draws]),
        log_likelihood=columns["LnL"],
        log_prior=columns["LnPr"] - [draw.log_jacobian for draw in draws],
        weights=np.array([0, 0, 1, 1, 1, 3]) / 6,
        islands=np.zeros(6, dtype=int),
        ages=analysis.tree.clock and np.array([draw.tree.ages for draw in draws]),
    )
    result = SimpleNamespace(analysis=analysis, sample=sample, settings=SimpleNamespace(seed=1))
    for name, text in WRITER.write(result).items():
        (folder / name).write_text(text)
    return result, columns, script


@needs_mb
@pytest.mark.parametrize(
    "case",
    [
        *("hky", "partly linked", "unlinked brlens", "protein gtr", "protein mixed", "mixed data"),
        *("clock, dated", "relaxed clock", "birth and death, sampled", "coalescent, dated"),
    ],
)
def test_written_samples_have_the_columns_and_values_of_mrbayes(tmp_path, case):
    result, theirs, _ = sampled_by_mb(tmp_path, case)
    ours = table((tmp_path / "samples.p").read_text())
    assert list(ours) == list(theirs)
    particles = np.abs(ours["LnL"][:, None] - theirs["LnL"]).argmin(axis=1)
    assert sorted(particles) == [2, 3, 4, 5, 5, 5]
    for name in list(ours)[1:]:
        assert ours[name] == pytest.approx(theirs[name][particles], rel=1e-6)

    files = sorted(tmp_path.glob("samples*.t"))
    assert [f.name[7:] for f in files] == [f.name[2:] for f in sorted(tmp_path.glob("mb*.t"))]
    for draw, particle in zip(
        SAMPLE_READER.read(result.analysis, files, None), particles, strict=True
    ):
        read, tree = draw.tree, result.sample.tree(particle)
        if tree.ages is not None:
            by_clade = [
                np.vstack([t.ages, t.lengths])[:, np.argsort(t.clades())] for t in (read, tree)
            ]
            assert sorted(read.clades()) == sorted(tree.clades())
            assert by_clade[0] == pytest.approx(by_clade[1])
            continue
        assert sorted(read.splits()) == sorted(tree.splits())
        assert read.lengths[:, np.argsort(read.splits())] == pytest.approx(
            tree.lengths[:, np.argsort(tree.splits())]
        )


@needs_mb
@pytest.mark.parametrize(
    "case", ["hky", "partly linked", "unlinked brlens", "protein mixed", "clock", "relaxed clock"]
)
def test_sumt_and_sump_read_them(tmp_path, case):
    result, theirs, script = sampled_by_mb(tmp_path, case, AWKWARD)
    options = "filename=samples nruns=1 relburnin=no burnin=0"
    sets = len(result.analysis.tree.branch_priors)
    summaries = f"sump {options}; sumt {options} ntrees={sets};\nend;\n"
    run_mb(tmp_path, script[: script.index("mcmc ")] + summaries)

    name = next(name for name in theirs if name.startswith("TL"))
    mean = re.search(rf"{re.escape(name)}\s+(\S+)", (tmp_path / "samples.pstat").read_text())[1]
    assert float(mean) == pytest.approx(result.sample.weights @ theirs[name], rel=1e-5)
    stem = "samples" if sets == 1 else "samples.tree1"
    key = re.findall(r"(?m)^\d+\s+([.*]+)$", (tmp_path / f"{stem}.parts").read_text())
    trees = [result.sample.tree(particle) for particle in range(2, 6)]
    if result.analysis.tree.clock:
        found = {sum(1 << taxon for taxon, mark in enumerate(k) if mark == "*") for k in key}
        assert found == {clade for tree in trees for clade in tree.clades()}
        height = re.search(r"(?m)^height\S*\[0\]\s+(\S+)", (tmp_path / "samples.vstat").read_text())
        heights = theirs[name.replace("TL", "TH")]
        assert float(height[1]) == pytest.approx(result.sample.weights @ heights, rel=1e-5)
    else:
        found = {sum(1 << taxon for taxon, mark in enumerate(k) if mark != k[0]) for k in key}
        assert found == {split for tree in trees for split in tree.splits()}


@pytest.fixture
def read(tmp_path):
    (analysis,) = load(tmp_path / "in.nex", nexus("k2p"))

    def read(trees, rows):
        (tmp_path / "x.t").write_text(trees)
        (tmp_path / "x.p").write_text(rows)
        draws = SAMPLE_READER.read(analysis, [tmp_path / "x.t"], tmp_path / "x.p")
        return {draw.label: draw.values.tolist() for draw in draws}

    return read


def test_a_half_written_last_line_is_left_out(read):
    assert read(TREES, ROWS) == read(TREES, ROWS[:-1]) == {"0": [2, 0.5], "10": [3, 0.25]}
    assert list(read(TREES + "tree gen.20 = [&", ROWS)) == ["0", "10"]
    for cut in range(2, 24):
        assert list(read(TREES[:-cut], ROWS)) == list(read(TREES, ROWS[:-cut])) == ["0"]


@pytest.mark.parametrize(
    ("trees", "rows", "message"),
    [
        (TREES, ROWS.replace("kappa", "omega"), "x.p, line 3: there is no column kappa"),
        (TREES, ROWS.replace("TL", "pinvar"), "pinvar is not a free parameter"),
        (TREES, ROWS.replace("3.0e+00", "x"), "line 4: expected a number for kappa"),
        (TREES, ROWS.replace("3.0e+00", "-3"), "kappa must be positive"),
        (TREES, ROWS.replace("\t2.0e+00", ""), "line 3: the row has 5 values for 6"),
        (TREES, TREES, "first column is Gen"),
        (TREES.replace("gen.", "gen.7"), ROWS, "no generation in common"),
        (TREE + ";", ROWS, "1 trees and .* 2 rows"),
        (TREES.replace("gnu", "yak"), ROWS, "x.t, line 3: .*'yak'"),
        (TREES.replace(":0.4", ""), ROWS, "a length on every branch"),
        ("#NEXUS\nbegin trees;", ROWS, "no complete tree"),
    ],
    ids=range(11),
)
def test_samples_that_do_not_fit_are_refused(read, trees, rows, message):
    with pytest.raises(InputError, match=message):
        read(trees, rows)
