"""The default method: find the posterior, fit a reference to it, and anneal from there.

    first runs → fit → trial → refit → trial → pilot → refit → islands
                                 ↑_______________|________________|   if the reference proves poor

Only the last islands count. All that they do is fixed before they start, so each is unbiased.
"""

import logging
import math
from dataclasses import dataclass, replace

from asmc_bridge.chain.mover import Path
from asmc_bridge.estimators.common import warnings as diagnostics
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.islands import Estimate, Islands
from asmc_bridge.estimators.common.start import Start
from asmc_bridge.estimators.fitted import sizing
from asmc_bridge.estimators.fitted.budget import Budget
from asmc_bridge.estimators.fitted.exploration import FIRST_RUNS, Exploration
from asmc_bridge.estimators.fitted.plan import Pace, Plan, make_plan
from asmc_bridge.settings import Settings

_log = logging.getLogger(__name__)

# The stages before the last are sized in tours, so their particles are fewer on a longer path.
_REFINING_TOURS, _TRIAL_TOURS, _PILOT_TOURS = 500, 200, 1000
_PILOT_ISLANDS = 24
# A trial that only serves to improve the fit anneals this much faster than the islands will.
_HASTE = 0.25
_TOO_SMALL_A_SCALE = 0.08
_MOST_FITS = 14
# The most that sharper splits are worth, as a share of what the run has cost before the islands.
_SPLITS_SHARE = 0.7
_MOST_FIRST_RUNS = 32


@dataclass(frozen=True)
class _Pilot:
    """A plan, what its pilot showed, and the work that the two took."""

    plan: Plan
    pilot: Islands
    need: sizing.Need
    missed: float
    work: float


def estimate_from_fit(engine: Engine) -> Estimate:
    return _FittedRun(engine).estimate()


def fitted_start(engine: Engine, share: float) -> Start:
    """A reference for another method, for at most about this share of a budget or time limit."""
    asked = engine.settings
    # The sizes that were asked for are that method's, and not the survey's.
    engine.settings = Settings(
        budget=asked.budget and math.ceil(share * asked.budget),
        time_limit=asked.time_limit and share * asked.time_limit,
        precision=asked.precision,
    )
    try:
        with engine.counter.aside("fitting the reference"):
            return _FittedRun(engine).start()
    finally:
        engine.settings = asked


class _FittedRun:
    def __init__(self, engine: Engine) -> None:
        self.engine, self.settings, self.counter = engine, engine.settings, engine.counter
        self.budget = Budget(engine)
        self.exploration = Exploration(engine, self.budget)
        self.fits = 0
        # These two double when a reference proves poor: the sample that the next is fitted to,
        # and the moves that a particle gets on its way from there.
        self.effort = self.slowness = 1.0
        # What the last trial found out about the path; at first, a guess.
        self.length, self.last_step = 3.0, 1.0

    def start(self) -> Start:
        self._search()
        path = Path(self.exploration.fit(), fitted=True)
        return Start.measured(self.engine, path, self.exploration.steps, max(self.length, 1.0))

    def estimate(self) -> Estimate:
        self._search()
        least_work = 0.0
        while True:
            rehearsal = self._rehearse()
            if self._worth_refitting(rehearsal):
                self._try_harder(rehearsal, rehearsal.pilot)
                continue
            islands, particles = self._run_islands(rehearsal, least_work)
            work = len(islands) * particles * rehearsal.plan.particle_work
            doubts = diagnostics.Diagnostics.about(
                islands,
                self.exploration.first_runs,
                rehearsal.pilot,
                self.exploration.lucky_splits(islands),
                rehearsal.missed,
                self.settings,
            )
            if not doubts.curable or not self._can_afford(3 * rehearsal.work + 1.5 * work):
                break
            least_work = 1.5 * work
            self.exploration.spread_from(
                islands, rehearsal.plan.reference, self.effort, scouting=True
            )
            self._try_harder(rehearsal, islands)

        traced = [*self.exploration.first_runs.islands, rehearsal.plan.trial, *islands.islands[:8]]
        self.counter.trace += [row for island in traced for row in island.trace]
        warnings = diagnostics.of_islands(self.engine, islands) + doubts.warnings(self.settings)
        if self.budget.scale < _TOO_SMALL_A_SCALE:
            warnings += (diagnostics.cut_short(self.settings),)
        error = doubts.standard_error
        if error is not None:
            error = math.hypot(error, self.engine.posterior.tree_prior.constant_error)
        plan = rehearsal.plan
        figures: dict[str, float] = {
            "particles": particles,
            "iterations": len(plan.schedule.phis),
            "sweeps": plan.moves,
        }
        return Estimate(islands, error, warnings, figures)

    def _search(self) -> None:
        """Find the peaks, then weigh them by annealing from a fit, until refitting stops paying."""
        self._begin("first runs", 15_000)
        self.exploration.search()
        while len(self.exploration.first_runs) < self._fewest_first_runs():
            self.exploration.search()
        self._note("first runs gave log Z = %.2f", self.exploration.first_runs.log_evidence)
        for turn in range(4):
            self._begin("fitting the reference", 10_000)
            before = self.length
            plan = self._plan(_REFINING_TOURS, 128, _HASTE * self._tours_wanted())
            later = self.exploration.spread_from(
                Islands([plan.trial]), plan.reference, self.effort, scouting=turn == 0
            )
            self.last_step = sizing.last_step(later)
            settled = turn > 0 and (plan.length < 5 or plan.length > 0.85 * before)
            if settled or not self._can_afford(2 * self.counter.tally.work):
                return

    def _fewest_first_runs(self) -> int:
        """A smaller error needs a smaller chance that a peak was missed."""
        if not self._can_afford(4 * self.counter.tally.work):
            return 0
        doublings = math.floor(math.log2(Settings.tolerance / self.settings.tolerance))
        return min(FIRST_RUNS << doublings, _MOST_FIRST_RUNS) if doublings > 0 else 0

    def _tours_wanted(self) -> float:
        """For each particle. A log weight's variance is about the length squared, over this.

        More particles with fewer tours would cost the same, but give weights a heavier tail.
        """
        return self.slowness * max(1.0, 1.7 * self.length, 0.45 * self.length**2)

    def _plan(self, tours_in_all: float, fewest: int, tours_each: float) -> Plan:
        """Refit, and make a trial run from the fit."""
        self.fits += 1
        particles = self.budget.scaled(max(tours_in_all / max(tours_each, 0.7), fewest), 16)
        affordable = 0.03 * self.budget.left() / (particles * self.engine.tour_work)
        pace = Pace.spending(min(tours_each, affordable), self.length, self.last_step)
        plan = make_plan(
            self.engine,
            self.budget,
            self.exploration.fit(),
            pace,
            particles,
            self.fits,
            self.exploration.steps,
        )
        self.engine.require_possible(plan.trial.log_evidence)
        self.length = plan.length
        self._note(
            "trial: log Z = %.2f, length %.1f, %s", plan.trial.log_evidence, plan.length, pace
        )
        return plan

    def _rehearse(self) -> _Pilot:
        self._begin("trial and pilot", 7_000)
        before = self.counter.tally.work
        plan = self._plan(_TRIAL_TOURS, 48, self._tours_wanted())
        wanted = max(_PILOT_TOURS * self.engine.tour_work / plan.particle_work, 8 * _PILOT_ISLANDS)
        total = min(wanted * self.budget.scale, 0.1 * self.budget.left() / plan.particle_work)
        count = min(max(int(total / 8), 4), _PILOT_ISLANDS)
        particles = max(int(total / count), 4)
        pilot = plan.run(f"pilot {self.fits}", count, particles, self.budget)
        self.engine.require_possible(pilot.log_evidence)
        later = self.exploration.spread_from(pilot, plan.reference, self.effort)
        self.last_step = sizing.last_step(later)
        need, missed = (
            sizing.Need.judged_from(pilot, particles, self.settings.tolerance),
            sizing.missed_share(pilot, later),
        )
        self._note(
            "pilot: log Z = %.2f, missed %.2f, needs %.1fe9 of work",
            pilot.log_evidence,
            missed,
            need.evidence * plan.particle_work / 1e9,
        )
        return _Pilot(plan, pilot, need, missed, self.counter.tally.work - before)

    def _worth_refitting(self, rehearsal: _Pilot) -> bool:
        needed = rehearsal.need.evidence * rehearsal.plan.particle_work
        poor = needed > 10 * rehearsal.work or rehearsal.missed > self.settings.tolerance / 2
        return self._can_afford(8 * rehearsal.work) and (
            poor or self._should_search(rehearsal.pilot)
        )

    def _should_search(self, islands: Islands) -> bool:
        first_runs = self.exploration.first_runs
        if len(first_runs) >= _MOST_FIRST_RUNS or not self._can_afford(4 * self.counter.tally.work):
            return False
        return self.exploration.lucky_splits(islands) > 0 or diagnostics.conflict(
            first_runs, islands
        )

    def _try_harder(self, rehearsal: _Pilot, islands: Islands) -> None:
        if self._should_search(islands):
            self._search()
            return
        self.effort *= 2
        if (
            rehearsal.pilot.relative_variance > 0.5
            or rehearsal.missed > self.settings.tolerance / 2
        ):
            self.slowness *= 2

    def _run_islands(self, rehearsal: _Pilot, least_work: float) -> tuple[Islands, int]:
        """They are returned with the number of particles in each."""
        # The chains that checked the pilot improve the fit. The trial's choices suit it as well.
        plan, need = replace(rehearsal.plan, reference=self.exploration.fit()), rehearsal.need
        for_splits = min(need.splits, _SPLITS_SHARE * self.counter.tally.work / plan.particle_work)
        least = max(1.5 * rehearsal.work, least_work) / plan.particle_work
        total = min(max(need.evidence, for_splits, least), self.budget.left() / plan.particle_work)
        if (proposals := self.budget.proposals_left()) is not None:
            total = proposals / plan.particle_proposals
        count, particles = sizing.arrange(total, self.settings)
        stage, work = f"island {self.fits}", count * particles * plan.particle_work
        self.counter.begin("islands", work)
        islands = plan.run(stage, count, particles, self.budget)
        self.engine.require_possible(islands.log_evidence)
        allowed = self.settings.islands is None and work < self.budget.left()
        if allowed and sizing.worth_doubling(islands, self.settings.tolerance):
            self.counter.begin("islands", work)
            islands = plan.doubled(islands, stage, particles, self.budget)
        self._note(
            "%d islands of %d: log Z = %.2f, error %s",
            len(islands),
            particles,
            islands.log_evidence,
            islands.standard_error,
        )
        return islands, particles

    def _can_afford(self, work: float) -> bool:
        return self.fits < _MOST_FITS and work < self.budget.left()

    def _begin(self, stage: str, tours_left: float) -> None:
        work = tours_left * self.budget.scale * self.effort * self.engine.tour_work
        self.counter.begin(stage, min(work, self.budget.left()))

    def _note(self, message: str, *values: object) -> None:
        _log.info(
            f"%.1f s, work %.1fe9: {message}",
            self.counter.seconds,
            self.counter.tally.work / 1e9,
            *values,
        )
