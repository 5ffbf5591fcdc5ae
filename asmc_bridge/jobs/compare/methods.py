"""Several methods on one analysis, at equal proposals or in equal time.

## What is compared

Without `--budget` or `--seconds`, a run gets as many proposals as `asmc run` takes. Fitting,
tuning, burn-in and heated chains all count. With `--moves A,B`, each method is run with each set,
under a name such as `asmc/paper`, and `--methods` defaults to `asmc`. A setting such as
`--particles`, `--steps` or `--reference fitted` goes to the methods that have a use for it, and is
refused if none has. By default `asmc` starts from a fitted reference and the others from the prior.
`--reference prior` gives the paper's comparison.

- **log Z**: The mean over the repeats, ± their standard deviation. `mcmc` gives none.
- **time**: Wall time, without compiling.
- **consensus log L**: At the consensus's mean lengths and typical parameter values.
- **best log L**: Of the sampled tree with the highest posterior density.
- **Split differences**: The largest difference in a split's probability, and the mean over splits
  that reach 0.1 on either side. Between two methods the repeats are pooled; within one, the pairs
  of repeats are averaged.

With `--seconds`, trial runs first find the budget that fills the time for each method, at the cost
of one or two more repeats. The runs that count then have that budget and go one at a time. A
warning names any method that misses its proposals by more than 10%, or its time by more than 25%,
and any whose repeats differ in their splits by more than 0.07 on average.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.errors import InputError, blame
from asmc_bridge.estimators.common.fixed_size import least_to_fit
from asmc_bridge.estimators.mcmc.convergence import unconverged
from asmc_bridge.extension.programs import Program
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.compare import figures
from asmc_bridge.jobs.compare.accuracy import accuracy, far_off, long_run, shared
from asmc_bridge.jobs.compare.contenders import Contenders
from asmc_bridge.jobs.compare.convergence import convergence
from asmc_bridge.jobs.compare.terms import Terms
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.jobs.side_by_side.run_set import LabelledRun, RunSet
from asmc_bridge.jobs.side_by_side.warnings import named_warnings
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import ComparedMethod, Comparison
from asmc_bridge.settings import Method, Settings, flag_for, honours
from asmc_bridge.testing.own_targets import with_default_moves
from asmc_bridge.trees.tree import Tree

_OVERLAPPED = (
    "The runs shared the cluster's workers, so their times cannot be compared. "
    "With --seconds they run one at a time."
)
# A curve also has runs with the budget divided by these, unless that leaves almost nothing.
_SHORTER, _SHORTEST = (16, 4), 1000


def compare_methods(
    run_set: RunSet,
    analyses: Sequence[Analysis],
    terms: Terms,
    options: Mapping[str, Any],
    true_tree: Tree | None,
) -> Comparison:
    """Each of `options`, which are fields of `Settings`, goes to the methods that honour it.

    Args:
        analyses: One for each move set, and otherwise the same.
    """
    registry, analysis = run_set.registry, analyses[0]
    posterior = Posterior(analysis, registry, options.get("likelihood", Settings.likelihood))
    if terms.methods is None and not posterior.tree_prior.exact:
        terms = replace(terms, methods=[name for name in terms.names if name != "lis"])
    programs = _programs(terms.names, analysis, registry)
    if programs and options.get("threads") is None:
        options = {**options, "threads": 1}  # as they have, so that times can be compared
    own, names = _contenders(analyses, terms, programs, options)
    scorer = Scorer(analysis, registry, posterior.evaluator.name)
    contenders = Contenders(run_set, own, programs, analysis, scorer)
    read = {
        f"{name}-output" if name in programs else name: (name, Path(prefix))
        for name, prefix in terms.outputs.items()
    }
    earlier = {key: contenders.read(key, *read[key], terms.output_burn_in) for key in read}

    budget = terms.budget
    if budget is None:  # finding it takes as long as a run, so refusals come first
        run_set.check_starts(
            [LabelledRun(name, each, replace(s, budget=None)) for name, (each, s) in own.items()]
        )
    if terms.seconds is None:
        budget = budget or _usual_budget(run_set, posterior, options)
        budgets = dict.fromkeys(names, budget)
    else:
        budgets = {name: contenders.budget_for(name, terms.seconds) for name in names}
    results = contenders.run(budgets, terms.repeats, together=terms.seconds is None)
    everyone, long, curves = results | earlier, None, {}
    if terms.curves:
        long = long_run(run_set, with_default_moves(analysis), budgets[names[0]], options)
        for name, runs in everyone.items():
            shorter = _shorter_runs(contenders, name, budgets.get(name, 0), terms)
            curves[name] = tuple(accuracy(group, long) for group in (*shorter, runs))

    methods = {
        name: replace(
            figures.measure(name, contenders.notes.get(name, ""), runs, registry, true_tree),
            convergence=None if name in own and runs[0].method != "mcmc" else convergence(runs),
            curve=curves.get(name, ()),
        )
        for name, runs in everyone.items()
    }
    return Comparison(
        analysis=analysis,
        methods=methods,
        budget=budget,
        seconds=terms.seconds,
        seed=run_set.seed,
        true_tree=true_tree,
        between_methods={
            (first.name, second.name): figures.split_difference(first.splits, second.splits)
            for first, second in itertools.combinations(methods.values(), 2)
        },
        warnings=(
            *(warning for method in methods.values() for warning in _doubts(method, long)),
            *figures.unequal_effort(results, budget, terms.seconds),
            *figures.discord(methods.values()),
            *[_OVERLAPPED] * run_set.overlapped,
            *named_warnings(everyone | ({"the long run": [long]} if long else {})),
        ),
        long_run=long,
    )


def _contenders(
    analyses: Sequence[Analysis],
    terms: Terms,
    programs: Mapping[str, Program],
    options: Mapping[str, Any],
) -> tuple[dict[str, tuple[Analysis, Settings]], list[str]]:
    """Our own by name, and the names of all in order."""
    methods = _settings([name for name in terms.names if name not in programs], terms, options)
    own, names = {}, []
    for method in terms.names:
        if method in programs:
            names.append(method)
            continue
        for analysis in analyses:
            names.append(f"{method}/{analysis.move_set}" if len(analyses) > 1 else method)
            own[names[-1]] = analysis, methods[method]
    return own, names


def _usual_budget(run_set: RunSet, posterior: Posterior, options: Mapping[str, Any]) -> int:
    analysis = posterior.analysis
    settings = Settings(seed=run_set.seed_for("sizing"), **shared(options))
    usual = run_set.run([LabelledRun("sizing the budget", analysis, settings)])[0].proposals
    if posterior.tree_prior.exact:
        return usual
    return max(usual, least_to_fit(select_moves(analysis, posterior.free, posterior.registry)))


def _shorter_runs(
    contenders: Contenders, name: str, budget: int, terms: Terms
) -> Iterator[list[Result]]:
    for divisor in _SHORTER:
        if budget // divisor >= _SHORTEST:
            with suppress(InputError):  # too short for the method
                budgets, kind = {name: budget // divisor}, f"1/{divisor} of run"
                yield contenders.run(budgets, terms.repeats, terms.seconds is None, kind)[name]


def _doubts(method: ComparedMethod, long: Result | None) -> Iterator[str]:
    """A run of our own `mcmc` warns of its chains itself."""
    results = [run.result for run in method.runs]
    said = any("not converged" in warning for result in results for warning in result.warnings)
    faults = [
        *(unconverged(method.convergence) if method.convergence and not said else ()),
        *(far_off(results, long) if long else ()),
    ]
    if faults:
        yield f"{method.name} has not converged: {'; '.join(faults)}. Give it more time."


def _programs(names: Sequence[str], analysis: Analysis, registry: Registry) -> dict[str, Program]:
    programs = {}
    for name in names:
        if name in get_args(Method):
            continue
        if name not in registry.programs:
            known = ", ".join([*get_args(Method), *(p.name for p in registry.programs)])
            failures = "".join(f"\n{failure}" for failure in registry.failures)
            raise InputError(f"there is no method named {name!r}; there are: {known}{failures}")
        program = programs[name] = registry.programs.get(name)
        if program.check:
            with blame(f"the program {name!r}"):
                program.check(analysis)
    return programs


def _settings(
    names: Sequence[Any], terms: Terms, options: Mapping[str, Any]
) -> dict[str, Settings]:
    for option in options:
        if option not in ("threads", "likelihood") and not any(honours(n, option) for n in names):
            raise InputError(f"{flag_for(option)} means nothing to {' or '.join(terms.names)}")
    budget = 1 if terms.budget is None else terms.budget  # any will show what is at odds with one
    common = Settings(budget=budget, threads=options.get("threads"))  # even if only programs run
    return {
        name: replace(common, method=name, **{k: v for k, v in options.items() if honours(name, k)})
        for name in names
    }
