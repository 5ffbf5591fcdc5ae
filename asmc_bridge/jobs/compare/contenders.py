"""Runs the contenders of a comparison by name, whether they are our own methods or programs."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError, blame
from asmc_bridge.extension.programs import Program, ProgramRun
from asmc_bridge.jobs.compare.equal_time import budget_for
from asmc_bridge.jobs.compare.outside import as_result
from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.jobs.side_by_side.run_set import LabelledRun, RunSet
from asmc_bridge.result import Result
from asmc_bridge.settings import Settings


@dataclass(frozen=True)
class Contenders:
    """Our own may differ in their moves as well as in their settings.

    Attributes:
        scorer: Of the draws of programs, which are given its analysis.
        notes: Is filled with what each program says that it did.
    """

    run_set: RunSet
    own: Mapping[str, tuple[Analysis, Settings]]
    programs: Mapping[str, Program]
    analysis: Analysis
    scorer: Scorer
    notes: dict[str, str] = field(default_factory=dict)

    def budget_for(self, name: str, seconds: float) -> int:
        def time_of(budget: int) -> float:
            entry = self._entry(name, budget, "timing")
            if name in self.own:
                return self.run_set.time(entry)
            return self._launch(name, entry).seconds

        analysis, settings = self._setup(name)
        label = f"{name} in {seconds} s on {settings.threads} threads"
        key = self.run_set.key(LabelledRun(label, analysis, replace(settings, seed=0)))
        return self.run_set.remember(key, int, partial(budget_for, seconds, time_of))

    def run(
        self, budgets: Mapping[str, int], repeats: int, together: bool, kind: str = "run"
    ) -> dict[str, list[Result]]:
        """Our own take turns, so that a change in the machine's load falls on all alike."""
        turns = [f"{kind} {number + 1}" for number in range(repeats)]
        own = [name for name in budgets if name in self.own]
        entries = [self._entry(name, budgets[name], turn) for turn in turns for name in own]
        self.run_set.check_starts(entries[: len(own)])
        results: dict[str, list[Result]] = {name: [] for name in budgets}
        for turn, name in itertools.product(turns, (name for name in budgets if name not in own)):
            entry = self._entry(name, budgets[name], turn)
            launch = partial(self._launch, name, entry)
            run = self.run_set.remember(self.run_set.key(entry), ProgramRun, launch)
            self.notes.setdefault(name, run.note)
            results[name].append(self._adopt(name, run, entry.settings))
        batches = [entries] if together else [[entry] for entry in entries]
        finished = itertools.chain.from_iterable(map(self.run_set.run, batches))
        for name, result in zip(own * repeats, finished, strict=True):
            results[name].append(result)
        return results

    def read(self, key: str, name: str, prefix: Path, burn_in: float) -> list[Result]:
        program = self.run_set.registry.programs.get(name)
        if program.read is None:
            raise InputError(f"the program {name!r} cannot read earlier runs")
        self.run_set.announce(f"reading {prefix}")
        with blame(f"the program {name!r}"):
            runs = program.read(self.analysis, prefix, burn_in)
        self.notes.update((key, run.note) for run in runs)
        return [self._adopt(key, run, Settings()) for run in runs]

    def _setup(self, name: str) -> tuple[Analysis, Settings]:
        return self.own.get(name, (self.analysis, Settings()))

    def _entry(self, name: str, budget: int, turn: str) -> LabelledRun:
        (analysis, settings), seed = self._setup(name), self.run_set.seed_for(name, turn)
        return LabelledRun(f"{name}, {turn}", analysis, replace(settings, budget=budget, seed=seed))

    def _launch(self, name: str, entry: LabelledRun) -> ProgramRun:
        budget, seed = entry.settings.budget, entry.settings.seed
        assert budget is not None and seed is not None
        self.run_set.announce(entry.label)
        with blame(f"the program {name!r}"):
            return self.programs[name].run(self.analysis, budget, seed)

    def _adopt(self, name: str, run: ProgramRun, settings: Settings) -> Result:
        with blame(f"scoring the draws of {name!r}"):
            return as_result(name, run, self.analysis, settings, self.scorer)
