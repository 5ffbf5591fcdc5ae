"""What the pages say, without a browser."""

import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from typing import get_args

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.errors import PluginError
from asmc_bridge.jobs.save import write_result
from asmc_bridge.jobs.side_by_side import saving
from asmc_bridge.output.numbers import support
from asmc_bridge.output.record import result_record
from asmc_bridge.output.report import comparison_html, page, run_html, selection_html
from asmc_bridge.output.screen import summary_text
from asmc_bridge.output.tables import inert
from asmc_bridge.settings import Method, Settings
from asmc_bridge.summary.posterior import summarise
from made_reports import (
    MARKUP,
    NAMES,
    chain_result,
    dated_result,
    full_result,
    make_comparison,
    make_selection,
)
from made_results import make_sample
from support import ROOT


@pytest.fixture(autouse=True)
def without_plotly(monkeypatch):
    monkeypatch.setattr(page, "_plotly_script", str)


class Parsed(HTMLParser):
    """A page as a reader without JavaScript gets it, and the data of its figures."""

    def __init__(self, html):
        super().__init__()
        self.text, self.tags, self.cells, self.figures, self._open = "", set(), [], {}, None
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._open, attributes = tag, dict(attributes)
        if tag == "figure":
            self._figure = attributes["data-name"]
        if "viewer" in attributes.get("class", ""):
            self._figure = "viewer"
        if attributes.get("type") == "application/json":
            self._open = "json"

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open == "json":
            self.figures.setdefault(self._figure, json.loads(data))
        elif self._open not in ("script", "style"):
            self.text += f"{data} "
        if self._open in ("td", "th"):
            self.cells.append(data)


def segments(trace):
    points = np.array([trace["x"], trace["y"]], dtype=float).T.reshape(-1, 3, 2)
    return points[:, 0], points[:, 1]


def trace_with(figure, text):
    return next(trace for trace in figure["data"] if text in trace.get("text", ()))


def test_the_answer_and_the_warnings_come_first_and_need_no_script():
    text = Parsed(run_html(full_result(warnings=("Too few islands.",)))).text
    places = [text.index(part) for part in ("−512.35 ± 0.04", "Too few islands.", "Consensus tree")]
    assert places == sorted(places)
    assert "No warnings" not in text


def test_names_are_text_and_no_cell_is_a_formula():
    result = full_result(warnings=MARKUP)
    for html in run_html(result), selection_html(make_selection()):
        parsed = Parsed(html)
        assert not parsed.tags & {"b", "i"}
        assert MARKUP[0] in parsed.text
        assert f"{MARKUP[2]}<i>.nex" in parsed.text
        assert not [cell for cell in parsed.cells if cell.lstrip()[0] in "=+-@"]
    assert "'=1+1" in parsed.cells


def test_each_tip_is_drawn_at_its_distance_from_the_root():
    result = full_result(taxa=tuple("ABCDEFGH"))
    tree = summarise(result).consensus.tree
    figure = Parsed(run_html(result)).figures["consensus"]
    _, ends = segments(figure["data"][0])
    rows = trace_with(figure, "A")["y"]
    assert sorted(rows) == list(range(8))
    assert rows[result.analysis.outgroup] == 0
    for tip, row in enumerate(rows):
        above = [node for node, clade in enumerate(tree.clades()) if clade >> tip & 1]
        assert ends[ends[:, 1] == row, 0].max() == pytest.approx(tree.lengths[0, above].sum())


def test_the_root_s_bar_spans_its_age_on_the_time_axis():
    result = dated_result()
    figure = Parsed(run_html(result)).figures["consensus"]
    axis = figure["layout"]["xaxis"]
    slope, intercept = np.polyfit(axis["tickvals"], [float(age) for age in axis["ticktext"]], 1)
    bars = next(trace for trace in figure["data"] if "rgba" in trace["line"]["color"])
    starts, ends = segments(bars)
    assert len(starts) == len(summarise(result).consensus.supports) + 1
    interval = np.quantile(
        result.sample.ages[:, -1],
        [0.975, 0.025],
        weights=result.sample.weights,
        method="inverted_cdf",
    )
    assert slope * np.array([starts[-1, 0], ends[-1, 0]]) + intercept == pytest.approx(interval)


def test_the_table_of_clades_gives_the_root_s_age():
    result = dated_result(tuple("ABCDEFGH"))
    cells = Parsed(run_html(result)).cells
    group, probability, age = cells[cells.index("Group") + 5 :][:3]
    assert group.endswith("(8 taxa)")
    assert probability == "1.000"
    expected = result.sample.weights @ result.sample.ages[:, -1]
    assert float(age.split()[0]) == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    ("probability", "text"), [(0.944, "0.94"), (0.947, "0.947"), (0.9499, "0.949"), (0.95, "0.95")]
)
def test_a_support_is_not_rounded_up_to_a_strong_one(probability, text):
    assert support(probability) == text


@pytest.mark.parametrize("name", [" =1", "\t@a", "+1", "-1", "\n=1", "＝1"])
def test_each_way_to_start_a_formula_is_guarded(name):
    assert inert(name).startswith("'")
    assert inert(f"a{name}").startswith("a")


@pytest.mark.parametrize("method", get_args(Method))
def test_every_method_is_described_as_itself(method):
    analysis = asmc_bridge.load(ROOT / "fixtures" / "example.fasta", model="JC69")
    powers = {"steps": 7, "spacing": 2.5} if method in ("dsmc", "ss", "lis") else {}
    result = asmc_bridge.run(analysis, method=method, budget=8000, seed=1, threads=1, **powers)
    parsed, screen = Parsed(run_html(result)), summary_text(result)
    record = result_record(result, None, ())
    chains = method in ("ss", "lis", "mcmc")

    assert not re.search(r"\b(nan|inf|None)\b", parsed.text + screen)
    assert f"  {method}, " in screen
    assert ("samples, seed" in screen) == chains
    assert ("Resampling was" in parsed.text) == ("resampling" in record["settings"]) != chains
    assert Settings(**record["settings"]) == result.settings
    assert ("(r/7)^2.5." in parsed.text) == bool(powers)
    assert ("acceptance" in parsed.figures) == (method not in ("mcmc", "csmc"))
    assert ("ASDSF" in parsed.text) == ("ASDSF" in screen) == (method == "mcmc")
    if method != "mcmc":
        assert f"{result.log_marginal_likelihood:.2f}"[1:] in parsed.text


def test_moves_show_acceptance_in_percent_and_cost_in_microseconds():
    figures = Parsed(run_html(full_result())).figures
    assert [trace["text"] for trace in figures["acceptance"]["data"]] == [["25"], ["25"]]
    assert [trace["text"] for trace in figures["cost"]["data"]] == [["3.0"], ["3.0"]]


def test_a_histogram_is_weighted():
    sample = make_sample(len(NAMES))
    weights = np.where(sample.values[:, 0] > 4, 1.0, 1e-9)
    result = full_result(replace(sample, weights=weights / weights.sum()))
    ratio = Parsed(run_html(result)).figures["parameters"]["data"][1]
    assert np.average(ratio["x"], weights=ratio["y"]) == pytest.approx(
        np.average(sample.values[:, 0], weights=weights), abs=ratio["width"] / 2
    )
    assert sample.values[:, 0].mean() < 4.5 < np.average(ratio["x"], weights=ratio["y"])


def test_mcmc_claims_no_marginal_likelihood():
    parsed = Parsed(run_html(chain_result()))
    assert "not estimated" in parsed.text
    assert "marginal likelihood was" not in parsed.text
    assert {"log-z", "schedule", "chains"} & parsed.figures.keys() == {"chains"}


def test_three_taxa_unlinked_lengths_and_one_island():
    sample = make_sample(3, islands=1, branch_sets=2)
    result = full_result(sample, tuple("ABC"), standard_error=None, island_log_evidence=(-512.0,))
    parsed = Parsed(run_html(result))
    assert {"consensus-1", "consensus-2"} <= parsed.figures.keys()
    assert "No error bar" in parsed.text
    assert not re.search(r"\b(nan|None)\b", parsed.text)


def test_a_comparison_sets_each_split_against_itself():
    comparison = make_comparison()
    parsed = Parsed(comparison_html(comparison))
    ours, theirs = comparison.methods["asmc"].splits, comparison.methods["mcmc"].splits
    dots = parsed.figures["splits"]["data"][1]
    drawn = set(zip(dots["x"], dots["y"], strict=True))
    assert {(p, theirs.get(split, 0)) for split, p in ours.items() if p >= 0.01} <= drawn
    assert {(ours.get(split, 0), p) for split, p in theirs.items() if p >= 0.01} <= drawn
    row = parsed.cells.index("asmc")
    assert parsed.cells[row + 1 : row + 5] == ["3", "−512.40", "0.100", "0.040"]
    assert not re.search(r"\b(nan|None)\b", parsed.text)


def test_a_selection_leads_with_its_verdict_and_names_its_ties():
    selection = make_selection()
    text = Parsed(selection_html(selection)).text
    assert text.index(selection.verdict) < text.index("−0.08 ± 0.06")
    assert text.count("cannot be told apart") == 1


def test_a_report_that_fails_loses_nothing_else(tmp_path, registry, monkeypatch):
    write_result(full_result(), tmp_path / "whole", registry)
    monkeypatch.setattr(page, "_plotly_script", lambda: 1 / 0)
    with pytest.raises(PluginError, match=r"report\.html could not be made: ZeroDivisionError"):
        write_result(full_result(), tmp_path / "rest", registry)
    whole, rest = ({p.name for p in (tmp_path / name).iterdir()} for name in ("whole", "rest"))
    assert whole - rest == {"report.html"}


def test_a_comparison_without_its_report_replaces_no_whole_one(tmp_path, registry, monkeypatch):
    record = tmp_path / "comparison.json"
    saving.write(make_comparison(), record, registry, force=False)
    before = record.read_bytes()
    monkeypatch.setattr(page, "_plotly_script", lambda: 1 / 0)
    with pytest.raises(PluginError, match=r"(?s)could not be made.*the new result is in"):
        saving.write(replace(make_comparison(), seed=8), record, registry, force=True)
    assert record.read_bytes() == before and (tmp_path / "report.html").exists()
    (rescued,) = tmp_path.glob("asmc-rescued-*/comparison.json")
    assert json.loads(rescued.read_text())["seed"] == 8
