"""The plugin API for substitution models and priors."""

from asmc_bridge.analysis.genetic_codes import amino_acids
from asmc_bridge.analysis.words import state_names
from asmc_bridge.compiled.jit import subroutine
from asmc_bridge.compiled.record import Floats, FloatTable
from asmc_bridge.extension.models import Branches, BranchPrior, Prior, SubstitutionModel, Support
from asmc_bridge.extension.suffixes import Classes, Expansion, RateModel

__all__ = [
    "BranchPrior",
    "Branches",
    "Classes",
    "Expansion",
    "FloatTable",
    "Floats",
    "Prior",
    "RateModel",
    "SubstitutionModel",
    "Support",
    "amino_acids",
    "state_names",
    "subroutine",
]
