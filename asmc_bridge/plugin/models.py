"""The plugin API for substitution models and priors."""

from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.extension.models import Branches, BranchPrior, Prior, SubstitutionModel, Support

__all__ = [
    "BranchPrior",
    "Branches",
    "FloatTable",
    "Floats",
    "Prior",
    "SubstitutionModel",
    "Support",
    "subroutine",
]
