from dataclasses import replace

import numpy as np
import pytest

from asmc_bridge.errors import UnsupportedError
from asmc_bridge.input.loading import load_all
from asmc_mrbayes.export import EXPORTER
from made_conversions import CASES, REGISTRY, load, nexus, plain, run_mb, table
from support import needs_mb

NOT_THE_MODEL = ("source", "name", "columns", "notes", "ignored", "warnings")
AWKWARD = ("Homo sapiens", "homo_sapiens", "O'Brien [x]", "Müller", "12-b", "2", "a-b.c+d")


@pytest.mark.parametrize("case", CASES)
def test_an_export_reads_back_as_the_same_model(tmp_path, case):
    analyses = load(tmp_path / "in.nex", nexus(case))
    again = load(tmp_path / "out.nex", EXPORTER.export(analyses))
    without = (*NOT_THE_MODEL, "arguments")
    assert plain(again, without) == plain(analyses, without)
    assert again[0].tree.branch_priors == analyses[0].tree.branch_priors
    # Weights that are normalised a second time can change in their last digit.
    for new, old in zip(again[0].parameters, analyses[0].parameters, strict=True):
        assert new.prior.arguments == pytest.approx(old.prior.arguments, rel=1e-14)


@needs_mb
def test_several_analyses_go_into_one_file(tmp_path):
    cases = ["partly linked", "default", "mk"]
    analyses = [load(tmp_path / f"{n}.nex", nexus(case))[0] for n, case in enumerate(cases)]
    text = EXPORTER.export([replace(a, name=f"run{n}") for n, a in enumerate(analyses)])
    assert plain(load(tmp_path / "out.nex", text), NOT_THE_MODEL) == plain(analyses, NOT_THE_MODEL)
    run_mb(tmp_path, text)
    columns = [len(table((tmp_path / f"run{n}.p").read_text())) for n in range(3)]
    assert columns == [29, 8, 5]


@needs_mb
def test_mrbayes_reads_awkward_names_and_very_long_rows(tmp_path):
    (analysis,) = load(tmp_path / "in.nex", nexus("constraints"))
    (partition,) = analysis.partitions
    long = replace(partition, characters=partition.characters.repeat(2000, axis=1))
    text = EXPORTER.export([replace(analysis, taxa=AWKWARD, partitions=(long,), outgroup=5)])
    assert 'Setting outgroup to taxon "2"' in run_mb(tmp_path, text)
    (again,) = load(tmp_path / "out.nex", text)
    assert again.taxa == (
        "Homo_sapiens_2",
        "homo_sapiens",
        "O_Brien__x_",
        "Muller",
        "12_b",
        "2",
        "a-b.c+d",
    )
    assert (again.outgroup, again.tree.constraints) == (5, analysis.tree.constraints)


def test_a_prior_that_mrbayes_lacks_is_refused(tmp_path):
    (tmp_path / "in.nex").write_text(nexus("k2p"))
    analyses = load_all(tmp_path / "in.nex", priors={"shape": "gamma(2,2)"}, registry=REGISTRY)
    with pytest.raises(UnsupportedError, match=r"gamma\(2,2\) on Alpha"):
        EXPORTER.export(analyses)


def test_characters_that_mrbayes_would_change_are_refused(tmp_path):
    (analysis,) = load(tmp_path / "in.nex", nexus("mk, two partitions"))
    first, second = analysis.partitions
    variable = replace(second, unobservable=frozenset({"absent", "present"}))
    with pytest.raises(UnsupportedError, match="codings informative and variable"):
        EXPORTER.export([replace(analysis, partitions=(first, variable))])
    twins = replace(
        second,
        characters=np.array([[1, 1, 2, 2, 4, 4, 4]] * 2, dtype=np.uint32).T,
        state_counts=np.array([3, 3]),
        ordered=np.array([True, False]),
    )
    with pytest.raises(UnsupportedError, match="identical characters"):
        EXPORTER.export([replace(analysis, partitions=(first, twins))])
