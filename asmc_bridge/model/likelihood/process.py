"""Works out a block's substitution process from the current parameter values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numba import types

from asmc_bridge.analysis.description import ALPHABETS, Analysis, Partition
from asmc_bridge.compiled.entry import Entry, call, call_special, compiled_entry
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import Floats, FloatTable, Ints, Record
from asmc_bridge.extension.evaluators import Patterns, Process, RateMatrix
from asmc_bridge.extension.models import SubstitutionModel

ABSENT = -1


class Step(Record):
    """What a suffix does to a process: `function(record, spec, values)`, which is NaN if it fails.

    It is called through a pointer, so an analysis that has no suffix compiles none.
    """

    function: Entry
    record: Entry


class ProcessSpec(Record):
    """Where a process's inputs lie among the values, and those that it was last made from.

    Attributes:
        process: What an evaluator sees. It is `base`, unless it has been `expanded`.
        base: That of the substitution model alone.
        rate_factor: Turns a partition's share of the substitutions into its rate.
        inputs: What the model's `fill` is given: the values at `inputs_at`, then its constants.
        given_frequencies: The values at `frequencies_at`, which replace the model's own.
        relative_rates: Those of the categories, with a mean of 1.
        diagonalises: Whether eigenvalues and eigenvectors are wanted.
        cost: Of following the values and updating the kernel, if that is too much to ignore.
    """

    process: Process
    base: Process
    steps: list[Step]
    fill: Entry
    ordered: bool
    inputs_at: Ints
    frequencies_at: Ints
    shape_at: int
    steps_at: int
    weights_at: int
    pinvar_at: int
    rate_at: int
    rate_factor: float
    gammainc: Entry
    gammaincinv: Entry
    inputs: Floats
    given_frequencies: Floats
    relative_rates: Floats
    shape: float = math.nan
    decomposed: bool = False
    expanded: bool = False
    diagonalises: bool = True
    cost: int = 0


def make_process_spec(
    analysis: Analysis,
    partition: Partition,
    model: SubstitutionModel,
    patterns: Patterns,
) -> ProcessSpec:
    """A spec with a process of its own, for one thread."""
    slices, states = analysis.slices(), patterns.states
    at: Mapping[str, slice] = {role: slices[name] for role, name in partition.parameters.items()}
    inputs = {p.role: list(range(at[p.role].start, at[p.role].stop)) for p in model.parameters}
    frequencies_at: list[int] = []
    if partition.width > 1:  # the statefreq is of whole words, and the model of one column
        states = len(ALPHABETS[partition.datatype])
        if "statefreq" in inputs:
            inputs["statefreq"] = [ABSENT] * states
    elif "statefreq" in at.keys() - inputs.keys():
        frequencies_at += range(at["statefreq"].start, at["statefreq"].stop)
    inputs_at = [i for own in inputs.values() for i in own]
    rate_at, rate_factor = ABSENT, 1.0
    if name := partition.parameters.get("ratemultiplier"):
        sharing = [p for p in analysis.partitions if p.parameters.get("ratemultiplier") == name]
        rate_at = at["ratemultiplier"].start + sharing.index(partition)
        rate_factor = sum(p.sites * p.rate_weight for p in sharing) / (
            partition.sites * partition.rate_weight
        )
    fill = Entry(0)
    if model.fill is not None:
        fill = compiled_entry(model.fill, [types.float64[::1]] * 3, f"the model {model.name!r}")
    gamma, free = "shape" in at, "freerates" in at
    process = Process(
        **blank_matrix(states),
        rates=np.ones(patterns.categories),
        weights=np.ones(patterns.categories * free),
    )
    return ProcessSpec(
        process=process,
        base=process,
        steps=[],
        fill=fill,
        ordered=patterns.ordered,
        inputs_at=np.array(inputs_at, np.int64),
        frequencies_at=np.array(frequencies_at, np.int64),
        shape_at=at["shape"].start if gamma else ABSENT,
        steps_at=at["freerates"].start if free else ABSENT,
        weights_at=at["rateweights"].start if free else ABSENT,
        pinvar_at=at["pinvar"].start if "pinvar" in at else ABSENT,
        rate_at=rate_at,
        rate_factor=rate_factor,
        gammainc=_special("gammainc") if gamma else Entry(0),
        gammaincinv=_special("gammaincinv") if gamma else Entry(0),
        inputs=np.concatenate([np.full(len(inputs_at), 1 / states), model.constants]),
        given_frequencies=np.zeros(len(frequencies_at)),
        relative_rates=np.ones(patterns.categories),
    )


def blank_matrix(states: int) -> dict[str, Any]:
    """The arrays of a `RateMatrix`."""
    return {
        "exchangeabilities": np.ones(states * (states - 1) // 2),
        "frequencies": np.ones(states),
        "eigenvalues": np.zeros(states),
        "eigenvectors": np.zeros((states, states)),
        "inverse": np.zeros((states, states)),
    }


def _special(name: str) -> Entry:
    from numba.extending import get_cython_function_address

    return Entry(get_cython_function_address("scipy.special.cython_special", name))


@compiled
def follow(spec: ProcessSpec, values: Floats) -> bool:
    """Bring the process up to date. False if the substitution model gave nonsense."""
    process = spec.base
    _read_inputs(spec, values, spec.inputs_at, spec.inputs)
    _read_inputs(spec, values, spec.frequencies_at, spec.given_frequencies)
    if not spec.decomposed:
        if not _fill(spec):
            return False
        if spec.diagonalises and not spec.expanded:
            decompose(process)
        spec.decomposed = True
    if spec.shape_at != ABSENT and spec.shape != values[spec.shape_at]:
        spec.shape = values[spec.shape_at]
        _discretise_gamma(spec)
    if spec.steps_at != ABSENT:
        _free_rates(spec, values)
    process.invariable = 0.0 if spec.pinvar_at == ABSENT else values[spec.pinvar_at]
    rate = 1.0 if spec.rate_at == ABSENT else values[spec.rate_at] * spec.rate_factor
    for category in range(len(process.rates)):
        process.rates[category] = spec.relative_rates[category] * rate / (1.0 - process.invariable)
    for step in spec.steps:
        if math.isnan(call(step.function, (step.record, spec, values))):
            spec.decomposed = False
            return False
    return True


@subroutine
def _read_inputs(spec: ProcessSpec, values: Floats, places: Ints, inputs: Floats) -> None:
    for i in range(len(places)):
        if places[i] != ABSENT and inputs[i] != values[places[i]]:
            inputs[i] = values[places[i]]
            spec.decomposed = False


@subroutine
def _free_rates(spec: ProcessSpec, values: Floats) -> None:
    """Each rate is a step above the last, so no two orders of the categories are the same model."""
    rates, weights = spec.relative_rates, spec.base.weights
    rate = total = mean = 0.0
    for category in range(len(rates)):
        rate += values[spec.steps_at + category]
        rates[category], weights[category] = rate, values[spec.weights_at + category]
        total += weights[category]
        mean += weights[category] * rate
    for category in range(len(rates)):
        rates[category] *= total / mean
        weights[category] /= total


@subroutine
def _fill(spec: ProcessSpec) -> bool:
    process = spec.base
    exchangeabilities, frequencies = process.exchangeabilities, process.frequencies
    states, pair = len(frequencies), 0
    for i in range(states):
        frequencies[i] = 1.0 / states
        for j in range(i + 1, states):
            exchangeabilities[pair] = 0.0 if spec.ordered and j > i + 1 else 1.0
            pair += 1
    if spec.fill and math.isnan(call(spec.fill, (spec.inputs, exchangeabilities, frequencies))):
        return False
    for i, given in enumerate(spec.given_frequencies):
        frequencies[i] = given
    total = 0.0
    for frequency in frequencies:
        if not 0.0 < frequency < math.inf:
            return False
        total += frequency
    for i in range(states):
        frequencies[i] /= total
    process.equal_input = True
    largest = 0.0
    for exchangeability in exchangeabilities:
        if not 0.0 <= exchangeability < math.inf:
            return False
        largest = max(largest, exchangeability)
        process.equal_input &= exchangeability == exchangeabilities[0]
    return largest > 0.0


@subroutine
def decompose(process: Process | RateMatrix) -> None:
    """Diagonalise the rate matrix Q through the symmetric matrix √π Q / √π."""
    frequencies, vectors, matrix = process.frequencies, process.eigenvectors, process.inverse
    states, pair, mean_rate = len(frequencies), 0, 0.0
    for i in range(states):
        matrix[i, i] = 0.0
    for i in range(states):
        for j in range(i + 1, states):
            exchangeability = process.exchangeabilities[pair]
            pair += 1
            matrix[i, j] = matrix[j, i] = exchangeability * math.sqrt(
                frequencies[i] * frequencies[j]
            )
            matrix[i, i] -= exchangeability * frequencies[j]
            matrix[j, j] -= exchangeability * frequencies[i]
            mean_rate += 2.0 * exchangeability * frequencies[i] * frequencies[j]
    _jacobi(matrix, vectors)
    stationary = 0
    for k in range(states):
        process.eigenvalues[k] = min(matrix[k, k] / mean_rate, 0.0)
        if matrix[k, k] > matrix[stationary, stationary]:
            stationary = k
    process.eigenvalues[stationary] = 0.0  # exactly, or long branches would leak probability
    for i in range(states):
        root = math.sqrt(frequencies[i])
        for k in range(states):
            process.inverse[k, i] = vectors[i, k] * root
            vectors[i, k] /= root


@subroutine
def _jacobi(matrix: FloatTable, vectors: FloatTable) -> None:
    """Rotate a symmetric matrix to diagonal form. At these sizes it beats a call to LAPACK."""
    size = len(matrix)
    for i in range(size):
        for j in range(size):
            vectors[i, j] = 1.0 if i == j else 0.0
    for _ in range(50):
        rotated = False
        for p in range(size):
            for q in range(p + 1, size):
                if abs(matrix[p, q]) <= 1e-17 * (abs(matrix[p, p]) + abs(matrix[q, q])):
                    continue
                rotated = True
                theta = (matrix[q, q] - matrix[p, p]) / (2.0 * matrix[p, q])
                tangent = math.copysign(1.0, theta) / (abs(theta) + math.sqrt(theta * theta + 1.0))
                c = 1.0 / math.sqrt(tangent * tangent + 1.0)
                s = tangent * c
                for k in range(size):
                    x, y = matrix[k, p], matrix[k, q]
                    matrix[k, p], matrix[k, q] = c * x - s * y, s * x + c * y
                    x, y = vectors[k, p], vectors[k, q]
                    vectors[k, p], vectors[k, q] = c * x - s * y, s * x + c * y
                for k in range(size):
                    x, y = matrix[p, k], matrix[q, k]
                    matrix[p, k], matrix[q, k] = c * x - s * y, s * x + c * y
                matrix[p, q] = matrix[q, p] = 0.0
        if not rotated:
            return


@subroutine
def _discretise_gamma(spec: ProcessSpec) -> None:
    """The mean of a gamma distribution of mean 1 between its quantiles (Yang 1994)."""
    rates, shape = spec.relative_rates, spec.shape
    count, below = len(rates), 0.0
    for category in range(count - 1):
        quantile = call_special(spec.gammaincinv, shape, (category + 1) / count)
        up_to = call_special(spec.gammainc, shape + 1.0, quantile)
        rates[category] = count * (up_to - below)
        below = up_to
    rates[count - 1] = count * (1.0 - below)
