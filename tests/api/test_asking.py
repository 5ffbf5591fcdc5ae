"""Questions that are put to a result, on samples that are made up."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge import InputError, plugin
from asmc_bridge.analysis.description import Distribution, Parameter
from asmc_bridge.api import side_by_side
from asmc_bridge.api.analysis import shown
from asmc_bridge.api.result import with_methods
from asmc_bridge.execution.digests import split_digest
from asmc_bridge.trees.newick import parse_newick
from made_reports import MARKUP, NAMES, dated_result, full_result, make_comparison, make_selection
from made_results import make_sample


@pytest.fixture(scope="module")
def result():
    return with_methods(full_result())


def mask(names):
    return sum(1 << NAMES.index(name) for name in names)


@pytest.mark.parametrize("make", [full_result, dated_result])
def test_a_probability_is_the_weight_of_the_trees_with_the_group(make):
    result = with_methods(make())
    sample, rooted = result.sample, make is dated_result
    trees = [sample.tree(particle).clades() for particle in range(len(sample))]
    for row in result.splits().itertuples():
        rest = set(NAMES) - set(row.taxa)
        sides = {mask(row.taxa)} if rooted else {mask(row.taxa), mask(rest)}
        expected = sample.weights @ [bool(sides & set(clades)) for clades in trees]
        assert result.probability(row.taxa) == pytest.approx((expected, row.standard_error))
        assert row.probability == pytest.approx(expected)
        assert rooted or len(row.taxa) <= len(rest)
        assert rooted or result.probability(rest) == result.probability(row.taxa)
    assert result.probability([NAMES[1], NAMES[9]]) == (0, 0)
    for certain in NAMES, NAMES[:1], ["Homo_sapiens"], NAMES[3:4]:
        assert result.probability(certain) == pytest.approx((1, 0))


@pytest.mark.parametrize(
    ("taxa", "message"),
    [
        (["Homo sapien"], "no taxon 'Homo sapien'.*'Homo sapiens'"),
        ("Homo sapiens", "must be a list"),
        ([1, 2], "each item text"),
        ([], "at least one"),
    ],
)
def test_wrong_taxa_are_explained(result, taxa, message):
    with pytest.raises(InputError, match=message):
        result.probability(taxa)


def test_tables_hold_numbers_under_names(result):
    sample, parameters = result.sample, result.parameters()
    assert parameters.loc["Tratio", "mean"] == pytest.approx(sample.weights @ sample.values[:, 0])
    assert {"hpd_lower", "hpd_upper", "ess"} <= set(parameters)
    assert list(result.topologies()) == ["probability", "standard_error", "cumulative", "newick"]
    alone = with_methods(full_result(make_sample(len(NAMES), islands=1)))
    assert alone.splits()["standard_error"].dtype == float
    assert alone.probability(NAMES[1:3]).standard_error is None


def test_each_draw_has_the_values_and_the_tree_of_one_particle():
    sample = make_sample(len(NAMES))
    weights = sample.weights * (np.arange(len(sample)) % 3 > 0)
    models = np.arange(len(sample)) % 2 * 5
    values = np.column_stack([sample.values, models])
    result = full_result(replace(sample, weights=weights / weights.sum(), values=values))
    choice = Parameter("Aamodel", "aamodel", 1, Distribution("categorical", (0.1,) * 10))
    analysis = replace(result.analysis, parameters=(*result.analysis.parameters, choice))
    draws = with_methods(replace(result, analysis=analysis)).draws(50)
    assert len(draws) == 50
    for row in draws.itertuples():
        (particle,) = np.flatnonzero(sample.log_likelihood == row.log_likelihood)
        tree = parse_newick(row.newick, {name: taxon for taxon, name in enumerate(NAMES)})
        assert weights[particle] > 0
        assert (row.Tratio, row.island) == (sample.values[particle, 0], sample.islands[particle])
        assert row.Aamodel == ("WAG" if models[particle] else "Poisson")
        assert set(tree.splits()) == set(sample.tree(particle).splits())
        assert tree.lengths.sum() == pytest.approx(row.TL)


@pytest.mark.slow
def test_arviz_gets_chains_in_order_and_particles_by_weight(result):
    sample = result.sample
    even = replace(result, sample=replace(sample, weights=np.full(len(sample), 1 / len(sample))))
    chains = even.to_arviz().posterior["Tratio"].values
    assert chains.tolist() == [sample.values[sample.islands == i, 0].tolist() for i in range(4)]
    drawn = result.to_arviz().posterior["Tratio"].values.ravel()
    copies = (drawn[:, None] == sample.values[:, 0]).sum(axis=0)
    assert np.abs(copies - len(drawn) * sample.weights).max() < 1


def test_an_absent_extra_is_named(result, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(InputError, match=r"pip install 'asmc-bridge\[pandas\]'"):
        result.splits()


def test_figures_are_plotly_s_own_and_show_names_as_text(result):
    figures = result.figures()
    assert {"consensus", "mcc", "tree-space", "taxa", "parameters", "log-z"} <= figures.keys()
    assert figures["consensus"].update_layout(font_size=20).layout.font.size == 20
    for figure in figures.values():
        text = json.dumps(json.loads(figure.to_json())["data"])
        assert "<b>" not in text and "$" not in text
    assert "prior" in [trace.name for trace in figures["parameters"].data]


class Text(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.parts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.parts.append(data.strip())


def test_reprs_are_short_and_keep_markup_as_text():
    analysis = replace(full_result().analysis, name=MARKUP[0], warnings=MARKUP)
    outcomes = [
        shown(analysis),
        with_methods(full_result(analysis=analysis)),
        side_by_side.Comparison(**vars(replace(make_comparison(), analysis=analysis))),
        side_by_side.ModelSelection(**vars(make_selection())),
    ]
    for outcome in outcomes:
        assert len(repr(outcome)) < 160 and "\n" not in repr(outcome)
        page = Text(outcome._repr_html_())
        assert not page.tags & {"b", "a", "script"}
        assert MARKUP[0] in " ".join(page.parts)
    assert "'=1+1" in page.parts
    assert "log Z -512.35 ± 0.04; 4 warnings" in repr(outcomes[1])


def test_the_classes_stand_in_for_the_plain_ones(result):
    plain = full_result()
    assert isinstance(result, plugin.Result) and isinstance(plain, asmc_bridge.Result)
    assert not isinstance(plain.sample, asmc_bridge.Result)
    assert isinstance(result.analysis, asmc_bridge.Analysis)
    assert split_digest(result.analysis) == split_digest(plain.analysis)
    copy = pickle.loads(pickle.dumps(replace(result, seconds=1.0)))
    assert copy.probability(NAMES[1:3]) == result.probability(NAMES[1:3])


def test_importing_loads_no_large_library():
    code = (
        "import sys, asmc_bridge; print(asmc_bridge.__version__, 'numpy' in sys.modules);"
        "asmc_bridge.read_result; print({'numba', 'pandas', 'arviz', 'plotly'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == [asmc_bridge.__version__, "False", "set()"]
