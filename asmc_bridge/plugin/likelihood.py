"""The plugin API for likelihood evaluators."""

from asmc_bridge.compiled.jit import compiled, inlined, subroutine
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, Record, Singles
from asmc_bridge.extension.evaluators import (
    Evaluator,
    Kernel,
    Patterns,
    Process,
    RateMatrix,
    TreeEvaluator,
    matrices_of,
)
from asmc_bridge.model.likelihood.twin import twin_log_likelihood

__all__ = [
    "Evaluator",
    "FloatTable",
    "Floats",
    "Ints",
    "Kernel",
    "Patterns",
    "Process",
    "RateMatrix",
    "Record",
    "Singles",
    "TreeEvaluator",
    "compiled",
    "inlined",
    "matrices_of",
    "subroutine",
    "twin_log_likelihood",
]
