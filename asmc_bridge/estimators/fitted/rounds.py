"""The rounds of the default method, which double in length until the errors are small enough.

Every round refits the reference to the chains' states, and makes its annealing runs as long as
the last round's gap between the two directions calls for.
"""

import logging
import math

from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.tuning import AdaptedSteps
from asmc_bridge.estimators.fitted.allowance import Allowance, workable
from asmc_bridge.estimators.fitted.burn_in import burn_in
from asmc_bridge.estimators.fitted.cycles import Cycling
from asmc_bridge.estimators.fitted.plan import Difficulty, make_plan
from asmc_bridge.estimators.fitted.pooling import Pooled, conflict, rounds_that_count
from asmc_bridge.estimators.fitted.round import Round
from asmc_bridge.estimators.fitted.states import States, most_states
from asmc_bridge.execution.runner import UnfinishedError
from asmc_bridge.output.numbers import format_duration, with_error
from asmc_bridge.reference.fit import fits_lineages
from asmc_bridge.reference.tables import Reference
from asmc_bridge.settings import Settings, sizes

_log = logging.getLogger(__name__)


class Rounds:
    """Making one takes the chains to the posterior.

    Args:
        settings: The tolerance, and the budget or time limit, that these rounds have.
        for_trees: If not, only log Z is wanted, and a rough sample.

    Attributes:
        interrupted: Only stored work was asked for, and it ended before the rounds would have.
    """

    def __init__(self, engine: Engine, settings: Settings, for_trees: bool = True) -> None:
        self._for_trees = for_trees
        self._engine, self._tolerance = engine, workable(settings.tolerance)
        self.allowance = Allowance(engine, settings)
        self.burn_in = burn_in(engine, self.allowance)
        self.steps = AdaptedSteps(engine.mover, self.burn_in.steps)
        # The first round is half as long as the burn-in, and has one cycle. Under a reference that
        # is nearly exact, it is shorter, and so are its runs.
        near, spent = fits_lineages(engine.posterior), self.allowance.spent
        self._first_tours = spent / (8 if near else 2)
        run = sizes.SHORTEST_RUN if near else spent / (6 * len(self.burn_in.chains))
        self.difficulty = Difficulty(run)
        self.done: list[Round] = []
        self.interrupted = False
        self._most_states = most_states(engine.posterior)

    @property
    def steady(self) -> bool:
        """Whether the last round bore out the one before, and its bounds did not cross."""
        if len(self.done) < 2 or self.done[-1].pairs.gap < -sizes.GAP:
            return False
        return not conflict(self.done[-2:-1], self.done[-1:])

    def fit(self) -> Reference:
        every = [self.burn_in.states, *(one.states for one in self.done)]
        return States.join(every).thinned(self._most_states).fit(self._engine.posterior)

    def run(self, spend_all: bool = False) -> Pooled:
        """To the tolerance or the end of the allowance; or, if asked, always to the latter."""
        tours, wanted, news = self._first_tours, math.inf, ""
        pooled: Pooled | None = None
        while True:
            left = self.allowance.left()
            # What would be left after this round must be enough for a longer one.
            tours = max(left if left < 2 * tours else tours, len(self.burn_in.chains))
            to_come = left if spend_all else min(max(wanted, tours), left)
            work = to_come * self.allowance.tour_work if self.done else math.inf
            self._engine.counter.begin(f"round {len(self.done) + 1}{news}", work)
            try:
                pooled = self._add_round(tours, self._share_walked(pooled))
            except UnfinishedError:
                if pooled is None:
                    raise
                self.interrupted = True
                return pooled
            wanted, left = self.tours_wanted(pooled), self.allowance.left()
            if left < sizes.LEEWAY / 2 * self.allowance.spent or not (wanted or spend_all):
                return pooled
            longest = max(one.tours for one in self.done)
            tours = 2 * longest if spend_all else min(max(wanted, longest / 4), 2 * longest)
            news = self._news(pooled, 0.0 if spend_all else wanted, left)

    def tours_wanted(self, pooled: Pooled) -> float:
        """About how many more it takes to reach the tolerance; 0 if it has been reached."""
        tolerance, spent = self._tolerance, self.allowance.spent
        for_sample = self._for_sample(pooled)
        overlap = abs(pooled.pairs.gap) <= sizes.WIDE_GAP
        precise = self.steady and overlap and pooled.error <= sizes.ENOUGH * tolerance
        if precise and spent >= sizes.ENOUGH * for_sample:
            return 0.0
        # A pair's variance is about half of its gap. While runs are too short, that is the guide.
        variance = sizes.GAP * self.difficulty.tours / (1 - sizes.WALKED)
        if pooled.pairs.gap < 2 * sizes.GAP:
            variance = pooled.error**2 * pooled.tours
        for_evidence = variance / (sizes.AIM * tolerance) ** 2 / (1 - sizes.EARLY)
        return max(for_evidence - spent, for_sample - spent, 1.0)

    def _for_sample(self, pooled: Pooled) -> float:
        """The tours in all that the sample is worth."""
        spent, states = self.allowance.spent, len(pooled.states.chains)
        if not self._for_trees:
            exchanged = self.done[-1].exchanges / len(self.done[-1].chains)
            missing = sizes.ROUGH_SAMPLE / (states * max(exchanged, sizes.LEAST_WORTH)) - 1
            return (spent + pooled.tours * missing) / sizes.ENOUGH if missing > 0 else 0.0
        # Even if the tree is certain, its states are counted as if it had an even split.
        split_variance = max(pooled.split_error**2, 0.25 / states)
        tight, loose = sizes.SPLITS_AS_USUAL
        price = sizes.SPLIT_PRICE * (min(max(self._tolerance, tight), loose) / self._tolerance) ** 2
        price *= min(sizes.DEAREST_PRICED_TOUR / self.allowance.tour_work, 1.0)
        # The variance falls as 1 / tours, so `tours + price * variance` is least at this many.
        return math.sqrt(price * split_variance * spent)

    def _share_walked(self, pooled: Pooled | None) -> float:
        known = pooled and self.steady and pooled.error <= sizes.AIM * self._tolerance
        long = self.difficulty.tours > sizes.LONG_RUN
        return sizes.WALKED_LATER if known and long else sizes.WALKED

    def _add_round(self, tours: float, walked: float) -> Pooled:
        engine, stage, reference = self._engine, f"round {len(self.done) + 1}", self.fit()
        chains = self.done[-1].ends if self.done else self.burn_in.chains
        before = engine.counter.tally
        task = Cycling(
            stage=stage,
            starts=chains,
            reference=reference,
            steps=self.steps.current,
            plan=make_plan(engine, stage, reference, self.difficulty, len(chains), tours, walked),
            deadline=self.allowance.deadline(0.97),
        )
        latest = Round.perform(engine, task, tours)
        self.done.append(latest)
        self.allowance.spend(tours)
        self.steps.learn(engine.counter.tally - before)
        self.difficulty = latest.difficulty()

        counted = rounds_that_count(self.done)
        skipped = sizes.BURN_IN * (len(self.done) == 1)
        states = States.join([one.states for one in counted]).thinned(self._most_states, skipped)
        pooled = Pooled.of(counted, states)
        _log.info(
            "%s ends at %.1f s: %d pairs of %.1f tours from φ = %.2f, gap %.2f, %d exchanges; "
            "log Z = %.2f ± %.3f, splits ± %.3f",
            *(stage, engine.counter.seconds, len(latest.chains), latest.plan.tours),
            *(latest.plan.phis[0], latest.pairs.gap, latest.exchanges),
            *(pooled.log_evidence, pooled.error, pooled.split_error),
        )
        return pooled

    def _news(self, pooled: Pooled, wanted: float, left: float) -> str:
        """The estimate so far, and what finishing would take if that is too much."""
        news = f", log Z so far {with_error(pooled.log_evidence, pooled.error, decimals=2)}"
        if not self._engine.posterior.tree_prior.exact:
            news += " before the prior is normalised"
        if wanted > 2 * left and (speed := self._engine.counter.speed()):
            needed = format_duration(wanted * self.allowance.tour_work / speed)
            news += f" (finishing would take about {needed}, more than is left)"
        return news
