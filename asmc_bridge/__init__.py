"""Annealed sequential Monte Carlo for Bayesian phylogenetics.

>>> import asmc_bridge
>>> result = asmc_bridge.run(asmc_bridge.load("analysis.nex"))
>>> result.log_marginal_likelihood, result.standard_error
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asmc_bridge.analysis.description import Analysis
    from asmc_bridge.api import load, load_all, run, save
    from asmc_bridge.errors import AsmcError, InputError, PluginError, UnsupportedError
    from asmc_bridge.output.particles import read_particles
    from asmc_bridge.result import Result
    from asmc_bridge.settings import Settings
    from asmc_bridge.summary.posterior import summarise

__all__ = [
    "Analysis",
    "AsmcError",
    "InputError",
    "PluginError",
    "Result",
    "Settings",
    "UnsupportedError",
    "load",
    "load_all",
    "read_particles",
    "run",
    "save",
    "summarise",
]

_HOMES = {
    "analysis.description": ("Analysis",),
    "api": ("load", "load_all", "run", "save"),
    "errors": ("AsmcError", "InputError", "PluginError", "UnsupportedError"),
    "output.particles": ("read_particles",),
    "result": ("Result",),
    "settings": ("Settings",),
    "summary.posterior": ("summarise",),
}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    """Import on first use, so that `asmc --help` does not wait for numba."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
