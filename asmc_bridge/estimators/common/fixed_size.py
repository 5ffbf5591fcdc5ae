"""Keeps a method whose size is fixed in advance to a budget, or to a time limit.

## Sizing a run

The default method takes `--budget` too, but otherwise [sizes itself](method.md#how-long-it-runs).

- `--budget N`: N proposals in all, with tuning, burn-in, heated chains, trial runs and any fit
  counted. A miss by more than 10% gives a warning. Too small a budget is refused, with the least
  that would do.
- `--time-limit T`: Short runs time the method, and then one run is sized to fit in what is left. It
  is never cut short, as that would bias it, so it overruns if the machine slows down, and it may
  use as little as half of a short limit. The result counts the short runs' proposals, and uses
  nothing else of them.
- **Neither**: SMC: 100 particles, and β = 3 or about as many steps as that would take. `ss`, `lis`
  and `mcmc`: 40,000 tours of the tree. `csmc`: 12,500 particles in each run.

Sizes that you give are kept, and the others give way. `ss` and `lis` make fewer than 8 runs if that
lets each stay 50 tours at every φ, as short chains do them more harm than few runs. Under a budget
or a time limit, an adaptive run from the prior sets β afresh at each step so as to take a fixed
number of iterations, so `--beta` cannot be given too. A budget under 1,000 tours is too small for a
fit: `asmc` then starts from the prior, and says so, or is refused if that has no exact draws.

Equal proposals are not equal time. A `csmc` proposal is one merge, `subsampling` evaluates only
some sites, and `lis` cannot use the tour that makes the others' moves cheap.

`--reference fitted` lets `dasmc`, `dsmc`, `ss` and `lis` fit a reference as `asmc` does, with at
most about 40% of a budget or time limit, and start there. The steps are then even, and `ss` and
`lis` take 10 in place of 50.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext

from asmc_bridge.chain.selection import Selection
from asmc_bridge.errors import InputError
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.estimate import Estimate
from asmc_bridge.settings import sizes


class TooFewProposalsError(InputError):
    def __init__(self, method: str, least: float) -> None:
        digit = 10 ** max(math.floor(math.log10(least)) - 1, 0)
        self.least = math.ceil(least / digit) * digit
        super().__init__(
            f"too few proposals for {method} with these settings; "
            f"give --budget {self.least} or more"
        )


def least_to_fit(selection: Selection) -> int:
    """The smallest budget that a fit and a run from it can share."""
    return sizes.FEWEST_TOURS_TO_FIT * selection.tour(True)


def require(engine: Engine, proposals: float, least: float) -> None:
    if least > proposals * (1 + sizes.LEEWAY / 2):
        spent = 0 if engine.settings.budget is None else engine.counter.proposals
        raise TooFewProposalsError(engine.settings.method, least + spent)


def within_limits(engine: Engine, run: Callable[[float | None], Estimate]) -> Estimate:
    """`run(proposals)` sizes itself if it is given `None`."""
    settings = engine.settings
    if settings.time_limit is not None:
        return _within_time(engine, run, sizes.PLANNED_FOR_FIXED * settings.time_limit)
    return run(None if settings.budget is None else settings.budget - engine.counter.proposals)


def _within_time(engine: Engine, run: Callable[[float], Estimate], end: float) -> Estimate:
    """Time ever longer runs, and scale the last one up to the time that is left.

    Cutting a run short at the deadline would bias it. The first is slowed by loading code, and
    any short one by its fixed costs. So a run may end early, and a longer one then replaces it.
    """

    def now() -> float:
        return engine.reading(lambda: engine.counter.seconds)

    proposals, warm, timing, began = sizes.FIRST_TIMED_PROPOSALS, False, True, now()
    enough = min(sizes.TIMED_SHARE * (end - began), sizes.TIMED_SECONDS)
    while True:
        try:
            with engine.counter.aside("timing the method") if timing else nullcontext():
                estimate = run(proposals)
        except TooFewProposalsError as error:
            proposals = max(error.least, sizes.TIMED_GROWTH * proposals)
            continue
        ended = now()
        seconds, began = max(ended - began, 1e-6), ended
        if end - ended < sizes.TIMED_GROWTH * seconds:
            return estimate
        timing, warm = timing and not (warm and seconds >= enough), True
        if timing:
            proposals *= min(max(1.5 * enough / seconds, sizes.TIMED_GROWTH), 10.0)
        else:
            proposals *= (end - ended) / seconds
