"""Several methods on one analysis, at equal proposals or in equal time."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, get_args

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError, blame
from asmc_bridge.extension.programs import Program, ProgramRun
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.compare import figures
from asmc_bridge.jobs.compare.equal_time import budget_for
from asmc_bridge.jobs.compare.outside import as_result
from asmc_bridge.jobs.compare.terms import Terms
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.jobs.side_by_side.run_set import LabelledRun, RunSet
from asmc_bridge.jobs.side_by_side.warnings import named_warnings
from asmc_bridge.result import Result
from asmc_bridge.result.side_by_side import Comparison
from asmc_bridge.settings import Method, Settings, flag_for, honours
from asmc_bridge.trees.tree import Tree

_OVERLAPPED = (
    "The runs shared the cluster's workers, so their times cannot be compared. "
    "With --seconds they run one at a time."
)


def compare_methods(
    run_set: RunSet,
    analysis: Analysis,
    terms: Terms,
    options: Mapping[str, Any],
    true_tree: Tree | None,
) -> Comparison:
    """Each of `options`, which are fields of `Settings`, goes to the methods that honour it."""
    registry = run_set.registry
    programs = _programs(terms.names, analysis, registry)
    if programs and options.get("threads") is None:
        options = {**options, "threads": 1}  # as they have, so that times can be compared
    own = _settings([name for name in terms.names if name not in programs], terms, options)
    scorer = Scorer(analysis, registry, options.get("likelihood", Settings.likelihood))
    by_name = _Methods(run_set, analysis, own, programs, scorer, {})
    read = {
        f"{name}-output" if name in programs else name: (name, Path(prefix))
        for name, prefix in terms.outputs.items()
    }
    earlier = {key: by_name.read(key, *read[key], terms.output_burn_in) for key in read}

    budget = terms.budget
    if budget is None:  # finding it takes as long as a run, so refusals come first
        run_set.check_starts(
            [LabelledRun(name, analysis, replace(own[name], budget=None)) for name in own]
        )
    if terms.seconds is None:
        budget = budget or by_name.usual_budget(options)
        results = by_name.run(dict.fromkeys(terms.names, budget), terms.repeats, together=True)
    else:
        budgets = {name: by_name.budget_for(name, terms.seconds) for name in terms.names}
        results = by_name.run(budgets, terms.repeats, together=False)

    methods = {
        name: figures.measure(name, by_name.notes.get(name, ""), runs, registry, true_tree)
        for name, runs in (results | earlier).items()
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
            *figures.unequal_effort(results, budget, terms.seconds),
            *figures.discord(methods.values()),
            *[_OVERLAPPED] * run_set.overlapped,
            *named_warnings(results | earlier),
        ),
    )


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


@dataclass(frozen=True)
class _Methods:
    """Runs a method by its name, whether it is one of our own or a program."""

    run_set: RunSet
    analysis: Analysis
    own: Mapping[str, Settings]
    programs: Mapping[str, Program]
    scorer: Scorer
    notes: dict[str, str]

    def usual_budget(self, options: Mapping[str, Any]) -> int:
        shared = {key: options[key] for key in options.keys() & {"threads", "likelihood"}}
        settings = Settings(seed=self.run_set.seed_for("sizing"), **shared)
        return self.run_set.run([LabelledRun("sizing the budget", self.analysis, settings)])[
            0
        ].proposals

    def budget_for(self, name: str, seconds: float) -> int:
        def time_of(budget: int) -> float:
            entry = self._entry(name, budget, "timing")
            if name in self.own:
                return self.run_set.time(entry)
            return self._launch(name, entry).seconds

        settings = replace(self.own.get(name, Settings()), seed=0)
        label = f"{name} in {seconds} s on {settings.threads} threads"
        key = self.run_set.key(LabelledRun(label, self.analysis, settings))
        return self.run_set.remember(key, int, partial(budget_for, seconds, time_of))

    def run(
        self, budgets: Mapping[str, int], repeats: int, together: bool
    ) -> dict[str, list[Result]]:
        """Our methods take turns, so that a change in the machine's load falls on all alike."""
        turns = [f"run {number + 1}" for number in range(repeats)]
        entries = [self._entry(name, budgets[name], turn) for turn in turns for name in self.own]
        self.run_set.check_starts(entries[: len(self.own)])
        results: dict[str, list[Result]] = {name: [] for name in budgets}
        for turn, name in itertools.product(turns, self.programs):
            entry = self._entry(name, budgets[name], turn)
            launch = partial(self._launch, name, entry)
            run = self.run_set.remember(self.run_set.key(entry), ProgramRun, launch)
            results[name].append(self._adopt(name, run, entry.settings))
        for batch in [entries] if together else [[entry] for entry in entries]:
            for result in self.run_set.run(batch):
                results[result.method].append(result)
        return results

    def read(self, key: str, name: str, prefix: Path, burn_in: float) -> list[Result]:
        program = self.run_set.registry.programs.get(name)
        if program.read is None:
            raise InputError(f"the program {name!r} cannot read earlier runs")
        self.run_set.announce(f"reading {prefix}")
        with blame(f"the program {name!r}"):
            runs = program.read(self.analysis, prefix, burn_in)
        return [self._adopt(key, run, Settings()) for run in runs]

    def _entry(self, name: str, budget: int, turn: str) -> LabelledRun:
        seed = self.run_set.seed_for(name, turn)
        settings = replace(self.own.get(name, Settings()), budget=budget, seed=seed)
        return LabelledRun(f"{name}, {turn}", self.analysis, settings)

    def _launch(self, name: str, entry: LabelledRun) -> ProgramRun:
        budget, seed = entry.settings.budget, entry.settings.seed
        assert budget is not None and seed is not None
        self.run_set.announce(entry.label)
        with blame(f"the program {name!r}"):
            return self.programs[name].run(self.analysis, budget, seed)

    def _adopt(self, name: str, run: ProgramRun, settings: Settings) -> Result:
        self.notes[name] = run.note
        with blame(f"scoring the draws of {name!r}"):
            return as_result(name, run, self.analysis, settings, self.scorer)
