"""From an analysis and its settings to a result."""

import importlib.metadata
import platform
import time

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.chain.selection import select_moves
from asmc_bridge.compiled.watch import CompilationWatch
from asmc_bridge.estimators import methods
from asmc_bridge.estimators.common.engine import Engine
from asmc_bridge.estimators.common.work_counter import Progress
from asmc_bridge.execution.runner import Executor, on_threads
from asmc_bridge.execution.task_store import TaskStore
from asmc_bridge.extension.registry import DISTRIBUTION, Registry
from asmc_bridge.jobs.footprint import choose_threads
from asmc_bridge.jobs.forecast import forecast
from asmc_bridge.jobs.move_records import move_records
from asmc_bridge.machine.workers import Workers
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.result import Result
from asmc_bridge.settings import Settings, with_seed


def run_with(
    registry: Registry,
    analysis: Analysis,
    settings: Settings,
    progress: Progress | None,
    store: TaskStore | None = None,
    executor: Executor = on_threads,
) -> Result:
    started = time.perf_counter() - (store.seconds if store else 0.0)
    settings = with_seed(settings)
    posterior = Posterior(analysis, registry, settings.likelihood)
    selection = select_moves(analysis, posterior.free, registry)
    settings, notices = methods.affordable(settings, selection, posterior.tree_prior.exact)
    threads = choose_threads(posterior, selection, settings)
    with Workers(threads) as workers, CompilationWatch() as compiling:

        def clock() -> float:
            """Compiling is done once for all runs, so counts against no time limit."""
            return time.perf_counter() - started - compiling.seconds

        engine = Engine(posterior, selection, settings, workers, progress, clock, store, executor)
        if not (store and store.seconds):
            forecast(engine)
        estimate = methods.estimate(engine)

    tally = engine.counter.tally
    return Result(
        analysis=analysis,
        settings=settings,
        method=settings.method,
        log_marginal_likelihood=estimate.log_evidence,
        standard_error=estimate.standard_error,
        island_log_evidence=estimate.island_log_evidence,
        sample=estimate.particles.sample(estimate.weights, estimate.islands),
        proposals=engine.counter.proposals + estimate.merges,
        seconds=time.perf_counter() - started,
        precision=engine.mover.precision,
        warnings=(*analysis.warnings, *notices, *estimate.warnings),
        trace=estimate.trace,
        moves=() if estimate.merges else move_records(selection, tally, settings.fitted),
        diagnostics=estimate.diagnostics,
        bounds=estimate.bounds,
        prior_ages=estimate.prior_ages,
        versions=_versions(registry),
    )


def _versions(registry: Registry) -> dict[str, str]:
    libraries = {
        name: importlib.metadata.version(name) for name in (DISTRIBUTION, "numpy", "numba", "scipy")
    }
    plugins = {origin.source: origin.version for origin in registry.origins() if origin.version}
    return {"python": platform.python_version(), **libraries, **plugins}
