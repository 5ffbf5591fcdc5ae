"""Annealed sequential Monte Carlo for Bayesian phylogenetics.

>>> import asmc_bridge
>>> result = asmc_bridge.run("analysis.nex")
>>> result.log_marginal_likelihood, result.standard_error
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asmc_bridge.analysis.description import Analysis
    from asmc_bridge.api.loading import load, load_all
    from asmc_bridge.api.result import Result, read_result, summarise
    from asmc_bridge.api.running import resume, run, save
    from asmc_bridge.api.scoring import score
    from asmc_bridge.api.side_by_side import compare, select
    from asmc_bridge.api.simulating import simulate
    from asmc_bridge.errors import AsmcError, InputError, PluginError, UnsupportedError
    from asmc_bridge.output.particles import read_particles
    from asmc_bridge.settings import Settings

    __version__: str

__all__ = [
    "Analysis",
    "AsmcError",
    "InputError",
    "PluginError",
    "Result",
    "Settings",
    "UnsupportedError",
    "compare",
    "load",
    "load_all",
    "read_particles",
    "read_result",
    "resume",
    "run",
    "save",
    "score",
    "select",
    "simulate",
    "summarise",
]

_HOMES = {
    "analysis.description": ("Analysis",),
    "api.loading": ("load", "load_all"),
    "api.result": ("Result", "read_result", "summarise"),
    "api.running": ("resume", "run", "save"),
    "api.scoring": ("score",),
    "api.side_by_side": ("compare", "select"),
    "api.simulating": ("simulate",),
    "errors": ("AsmcError", "InputError", "PluginError", "UnsupportedError"),
    "output.particles": ("read_particles",),
    "settings": ("Settings",),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `asmc --help` does not wait for numba."""
    if name == "__version__":
        return import_module("importlib.metadata").version("asmc-bridge")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
