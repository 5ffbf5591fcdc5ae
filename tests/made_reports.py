"""Results, comparisons and selections with enough in them to fill a report."""

import itertools
from dataclasses import replace

import numpy as np

from asmc_bridge.analysis.description import BY_CLOCK, Clock, Distribution, Parameter, TreeModel
from asmc_bridge.result import MoveBand, MoveRecord, TraceRow
from asmc_bridge.result.side_by_side import (
    ComparedMethod,
    ComparedRun,
    Comparison,
    ModelSelection,
    RankedModel,
    SplitDifference,
    Spread,
)
from asmc_bridge.summary.splits import split_frequencies
from made_results import AWKWARD, make_result, make_sample

#: Each would mean something to HTML, Plotly, MathJax, Jinja or a spreadsheet.
MARKUP = (
    "</script><b>bold</b>",
    "<a href='x'>R&D;</a> &amp; &mu;",
    "$\\alpha_1$ %{x} {{ 1 + 1 }}",
    "WWW_Mus_musculus_domesticus_voucher_MVZ_123456_cytochrome_b_partial_cds",
)
NAMES = AWKWARD + MARKUP


def clock_sample(taxa, particles=80, seed=1):
    """Each particle joins the same neighbours, but in its own order where the ages are close."""
    generator = np.random.default_rng(seed)
    typical = np.random.default_rng(0).exponential(size=taxa - 1)
    parents = np.full((particles, 2 * taxa - 1), -1, dtype=np.int32)
    ages = np.zeros(parents.shape)
    for up, age in zip(parents, ages, strict=True):
        gaps, row = list(typical * generator.lognormal(0, 0.12, taxa - 1)), list(range(taxa))
        for node in range(taxa, 2 * taxa - 1):
            place = int(np.argmin(gaps))
            up[row[place : place + 2]], age[node] = node, gaps.pop(place)
            row[place : place + 2] = [node]
    lengths = np.take_along_axis(ages, parents, axis=1) - ages
    sample = make_sample(4, particles, seed=seed)
    values = np.column_stack([sample.values, np.ones(particles)])
    return replace(sample, parents=parents, lengths=lengths[:, None], ages=ages, values=values)


def full_result(sample=None, taxa=NAMES, **changes):
    bands = tuple(
        MoveBand(fitted, phi, 100, 25, 300_000) for fitted, phi in [(False, 1e-3), (True, 1)]
    )
    result = replace(
        make_result(sample, taxa, source=f"data/{MARKUP[2]}<i>.nex"),
        island_log_evidence=(-512.3, -512.5, -512.2, -np.inf),
        trace=tuple(
            TraceRow(
                stage, run, step, (step / 30) ** power, 1 - step % 10 / 18, step % 10 == 9, -1.0
            )
            for stage, power in [("first run", 4), ("island 2", 1)]
            for run in range(2)
            for step in range(1, 31)
        ),
        moves=(MoveRecord(f"walk({MARKUP[0]})", 1.0, 200, 50, bands), MoveRecord("idle", 1, 0, 0)),
    )
    return replace(result, **changes)


def dated_result(taxa=NAMES):
    result = full_result(clock_sample(len(taxa)), taxa)
    rate = Parameter("Clockrate", "clockrate", 1, Distribution("fixed", (1.0,)))
    analysis = replace(
        result.analysis,
        parameters=(*result.analysis.parameters, rate),
        tree=TreeModel(BY_CLOCK, clock=Clock({"clockrate": rate.name})),
    )
    return replace(result, analysis=analysis)


def chain_result(seed=1):
    return full_result(
        make_sample(len(NAMES), islands=2, seed=seed),
        method="mcmc",
        log_marginal_likelihood=None,
        standard_error=None,
        island_log_evidence=(),
        trace=(),
    )


def make_comparison():
    def method(name, results, spread, note=""):
        distances = {"partition_metric": 2, "robinson_foulds": 0.31, "kuhner_felsenstein": 0.004}
        splits, probabilities, _ = split_frequencies(results[0].sample)
        return ComparedMethod(
            name=name,
            note=note,
            runs=tuple(ComparedRun(result, -499.5, -495.25, distances) for result in results),
            log_marginal_likelihood=spread,
            splits=dict(zip(splits, probabilities.tolist(), strict=True)),
            between_repeats=SplitDifference(0.04, 0.01) if len(results) > 1 else None,
        )

    outside = replace(chain_result(3), method="mrbayes", moves=(), seconds=np.nan)
    annealed = [full_result(log_marginal_likelihood=value) for value in (-512.3, -512.4, -512.5)]
    methods = [
        method("asmc", annealed, Spread(-512.4, 0.1)),
        method("mcmc", [chain_result(2)], None),
        method("mrbayes", [outside], None, "Its samples were read from earlier runs."),
    ]
    pairs = itertools.combinations([each.name for each in methods], 2)
    return Comparison(
        analysis=outside.analysis,
        methods={each.name: each for each in methods},
        budget=1_200_000,
        seconds=None,
        seed=7,
        true_tree=outside.sample.tree(0),
        between_methods=dict.fromkeys(pairs, SplitDifference(0.125, 0.03)),
        warnings=("mcmc: The runs disagree on splits.",),
    )


def make_selection(names=("HKY", "=1+1", MARKUP[0])):
    figures = [(0.0, 0.0, 0.52, names[1:2]), (-0.08, 0.06, 0.48, names[:1]), (-9.5, None, 4e-5, ())]
    models = tuple(
        RankedModel(
            name=name,
            result=full_result(log_marginal_likelihood=-512.35 + factor),
            log_bayes_factor=factor,
            standard_error=error,
            probability=probability,
            probability_interval=(0.94 * probability, 1.06 * probability) if tied else None,
            tied_with=tied,
        )
        for name, (factor, error, probability, tied) in zip(names, figures, strict=True)
    )
    verdict = f"The errors are too large to rank {names[0]} and {names[1]}."
    return ModelSelection(models=models, verdict=verdict, seed=7, warnings=())
