"""The paragraph to paste into a paper. It says only what the result itself records."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from asmc_bridge.output.accuracy import long_run_sentence
from asmc_bridge.output.model_text import data_phrase, listed, model_sentences
from asmc_bridge.output.numbers import count, number
from asmc_bridge.output.record import all_warnings
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import Comparison, ModelSelection, MoveTrial

_PAPER = "Wang, Wang & Bouchard-Côté 2020"
#: Each method's name, and where it was published.
_METHODS = {
    "asmc": ("annealed sequential Monte Carlo", _PAPER),
    "dasmc": ("annealed sequential Monte Carlo on a replayed schedule", _PAPER),
    "dsmc": ("annealed sequential Monte Carlo on a fixed schedule", _PAPER),
    "subsampling": ("annealed sequential Monte Carlo with subsampling of sites", _PAPER),
    "csmc": ("combinatorial sequential Monte Carlo", "Wang, Bouchard-Côté & Doucet 2015"),
    "ss": ("stepping-stone sampling", "Xie et al. 2011"),
    "lis": ("linked importance sampling", "Neal 2005"),
    "mcmc": ("Markov chain Monte Carlo", ""),
}
#: These two are by the keys of `Result.diagnostics`.
_SIZES = {
    "particles": "{:,.0f} particles",
    "iterations": "{:,.0f} iterations",
    "batch_size": "batches of {:,.0f} sites",
    "steps": "{:,.0f} steps",
    "states": "{:,.0f} draws at each",
    "generations": "{:,.0f} generations",
    "burn_in": "a burn-in of {:.0%}",
}
_CONVERGENCE = {
    "min_ess": "the least effective sample size was {:,.0f}",
    "asdsf": "the average standard deviation of split frequencies was {:.4f}",
}


def method_name(result: Result) -> str:
    return _METHODS[result.method][0]


def run_paragraph(result: Result) -> str:
    analysis = result.analysis
    return " ".join(
        [
            f"We analysed {data_phrase(analysis)} with {_program(result)}.",
            *_plugins([result]),
            model_sentences(analysis),
            *_sampler(result),
            f"In all, {result.proposals:,} proposals were made (seed {result.settings.seed}).",
            *_evidence(result),
            _consensus(result),
            *_doubts(all_warnings(result)),
        ]
    )


def comparison_paragraphs(comparison: Comparison) -> list[str]:
    methods = comparison.methods.values()
    ours = [
        run.result for method in methods for run in method.runs if run.result.method in _METHODS
    ]
    opening = [
        f"We analysed {data_phrase(comparison.analysis)} by {count(len(methods), 'method')}.",
        model_sentences(comparison.analysis),
    ]
    if ours:
        opening.append(
            f"Each run of {_program(ours[0])} was given {stated_budget(comparison)}, "
            f"and a seed derived from {comparison.seed}."
        )
    if comparison.long_run:
        opening.append(long_run_sentence(comparison.long_run))
    paragraphs = [" ".join([*opening, *_plugins(ours), *_doubts(comparison.warnings)])]
    for method in methods:
        repeats = len(method.runs)
        own = method.runs[0].result.method in _METHODS
        sentences = [*_sampler(method.runs[0].result)] if own else [method.note]
        if repeats > 1:
            which = "; these figures are of the first" * own
            sentences.append(f"There were {repeats} repeats{which}.")
        if spread := method.log_marginal_likelihood:
            sd = "" if spread.sd is None else f" on average (SD {number(spread.sd, 3)})"
            sentences.append(f"The log marginal likelihood was {number(spread.mean)}{sd}.")
        paragraphs.append(f"{method.name}: {' '.join(sentences)}")
    return paragraphs


def stated_budget(comparison: Comparison) -> str:
    if comparison.budget is None:
        return f"{comparison.seconds:g} s"
    return count(comparison.budget, "proposal")


def selection_paragraphs(selection: ModelSelection) -> list[str]:
    results = [model.result for model in selection.models]
    opening = [
        f"We compared {count(len(results), 'model')} of {data_phrase(results[0].analysis)} by "
        f"their marginal likelihoods, estimated with {_program(results[0])} "
        f"(seed {selection.seed}). The models had equal prior probabilities.",
        *_plugins(results),
        selection.verdict,
        *_doubts(selection.warnings),
    ]
    return [
        " ".join(opening),
        *(
            " ".join(
                [
                    f"{model.name}: {model_sentences(model.result.analysis)}",
                    *_sampler(model.result),
                    *_evidence(model.result),
                ]
            )
            for model in selection.models
        ),
    ]


def trial_paragraph(trial: MoveTrial) -> str:
    results = [result for tried in trial.weights for result in tried.runs]
    return " ".join(
        [
            f"We analysed {data_phrase(trial.analysis)} with {_program(results[0])}, "
            f"by {method_name(results[0])}.",
            *_plugins(results),
            model_sentences(trial.analysis),
            f"The move {trial.move} was given the weights "
            f"{listed([f'{tried.weight:g}' for tried in trial.weights])} among the moves of the "
            f"set {trial.analysis.move_set}, in {len(trial.weights[0].runs)} runs of "
            f"{trial.seconds:g} s each (seed {trial.seed}).",
            long_run_sentence(trial.long_run),
            *_doubts(trial.warnings),
        ]
    )


def _plugins(results: Sequence[Result]) -> Iterator[str]:
    """The program's version stands for those that are built in."""
    records = [record for result in results for record in result.plugins if not record.built_in]
    for name, source in dict.fromkeys((record.name, record.source) for record in records):
        own = [record for record in records if (record.name, record.source) == (name, source)]
        facts = [
            own[0].version and f"version {own[0].version}",
            f"SHA-256 {own[0].sha256 or 'unknown'}",
        ]
        used = list(dict.fromkeys(f"the {part}" for record in own for part in record.used))
        role = f"supplied {listed(used)}" if used else "was loaded"
        yield f"The plugin {name} ({', '.join(filter(None, facts))}) {role}."


def _program(result: Result) -> str:
    return f"asmc-bridge {result.versions['asmc-bridge']}"


def _sampler(result: Result) -> Iterator[str]:
    name, source = _METHODS[result.method]
    runs = len(np.unique(result.sample.islands))
    if result.bounds:
        yield from _two_sided(result, runs)
        return
    several = f", in {runs:,} independent runs" * (runs > 1)
    yield f"We used {name}{f' ({source})' if source else ''}{several}."
    if result.settings.fitted:
        yield (
            "The path of annealing began at a normalised reference distribution, fitted to "
            "preliminary runs that do not count towards the estimates."
        )
    elif result.method not in ("mcmc", "csmc"):
        yield "The path of annealing began at the prior."
    sizes = [
        form.format(result.diagnostics[key])
        for key, form in _SIZES.items()
        if key in result.diagnostics
    ]
    if (chains := result.diagnostics.get("chains", 1)) > 1:
        sizes.insert(0, f"{chains:.0f} Metropolis-coupled chains (one of them cold)")
    if sizes:
        yield f"{'Each' if runs > 1 else 'The'} run had {listed(sizes)}."
    yield from _spacing(result)
    if "particles" in result.diagnostics:
        yield from _schedule(result)
    figures = [
        form.format(value)
        for key, form in _CONVERGENCE.items()
        if math.isfinite(value := result.diagnostics.get(key, math.nan))
    ]
    if figures:
        yield f"{listed(figures).capitalize()}."


def _two_sided(result: Result, chains: int) -> Iterator[str]:
    figures, (name, source) = result.diagnostics, _METHODS[result.method]
    yield f"We used {name} ({source}) from a normalised reference distribution."
    yield (
        f"The posterior was sampled by {count(chains, 'independent chain')}, started from "
        f"distance trees, and the reference was refitted to them in each of "
        f"{count(figures['rounds'], 'round')}."
    )
    yield (
        f"After a burn-in, {count(figures['pairs'], 'pair')} of annealing runs were made, one from "
        "the reference to the posterior and one back (Neal 2001; Grosse et al. 2015). Chains "
        "moved to the ends of forward runs by a Metropolis-Hastings step, and the marginal "
        "likelihood was estimated from both directions (Bennett 1976)."
    )


def _spacing(result: Result) -> Iterator[str]:
    """Read from the trace, since the settings, the file or the method may have chosen it."""
    if result.method not in ("dsmc", "ss", "lis") or not result.trace:
        return
    steps = result.trace[-1].iteration
    powers = {
        f"{math.log(row.phi) / math.log(row.iteration / steps):.3g}"
        for row in result.trace
        if row.stage == result.trace[-1].stage and 0 < row.iteration < steps and row.phi > 0
    }
    if len(powers) == 1:
        yield f"The annealing parameter at step r was (r/{steps})^{powers.pop()}."


def _schedule(result: Result) -> Iterator[str]:
    settings = result.settings
    replayed = result.method == "dasmc" or settings.fitted_asmc
    if replayed:
        yield "An adaptive trial run fixed the schedule and the times of resampling beforehand."
    elif result.method == "asmc":
        mean = ", so the number of iterations is a mean" * (len(result.island_log_evidence) > 1)
        yield f"The schedule was adapted along the way{mean}."
    if settings.resample_below == 0:
        yield "Particles were never resampled."
    else:
        whose = "the trial's" if replayed else "the"
        yield (
            f"Resampling was {settings.resampling}, when {whose} effective sample size fell "
            f"below {settings.resample_below:g} of the particles."
        )


def _evidence(result: Result) -> Iterator[str]:
    estimate, error = result.log_marginal_likelihood, result.standard_error
    if estimate is None:
        return
    doubt = "one run gives no standard error"
    if error is not None:
        doubt = f"Monte Carlo standard error {number(error, 2 if error >= 0.01 else 4)}"
    yield f"The natural log of the marginal likelihood was {number(estimate)} ({doubt})."
    if bounds := result.bounds:
        yield (
            f"The forward and reverse runs bounded it by {number(bounds.lower)} and "
            f"{number(bounds.upper)}, and the forward runs alone gave "
            f"{number(bounds.forward_estimate)}."
        )


def _consensus(result: Result) -> str:
    analysis = result.analysis
    extended = ", extended with all compatible groups" * (analysis.consensus == "allcompat")
    sizes = "mean common-ancestor ages" if analysis.tree.clock else "mean branch lengths"
    return f"Trees were summarised by their majority-rule consensus{extended}, with {sizes}."


def _doubts(warnings: Sequence[str]) -> Iterator[str]:
    if warnings:
        yield f"[The program gave {count(len(warnings), 'warning')}: see the top of the report.]"
