"""Says what a default run will take, before it starts, if that cannot be little."""

import logging

from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.jobs.footprint import estimate_footprint
from asmc_bridge.machine.resources import format_bytes
from asmc_bridge.output.numbers import format_duration

_log = logging.getLogger(__name__)

# A run whose tree is certain takes about as long as so many of the engine's first, dearer tours.
_FEWEST_TOURS = 1000
_LONG_SECONDS = 60.0


def forecast(engine: Engine) -> None:
    settings, threads = engine.settings, engine.workers.threads
    seconds = _FEWEST_TOURS * engine.tour_seconds
    if not settings.two_sided or settings.limited or seconds < _LONG_SECONDS:
        return
    needed = estimate_footprint(engine.posterior, engine.selection, settings).total(threads)
    _log.warning(
        "This run needs about %s of memory, and roughly %s on %d thread%s: more if the tree is "
        "uncertain. The time left is shown after the first round.",
        *(format_bytes(needed), format_duration(seconds), threads, "s" * (threads > 1)),
    )
