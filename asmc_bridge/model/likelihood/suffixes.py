"""The steps by which a rate model and an expansion turn the base process into the evaluator's."""

import math
from collections.abc import Callable, Iterable

import numpy as np
from numba import types

from asmc_bridge.analysis.description import Analysis, Partition
from asmc_bridge.compiled.entry import Entry, call, compiled_entry
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.record import Floats, Ints, Record
from asmc_bridge.extension.evaluators import Patterns, Process, RateMatrix
from asmc_bridge.extension.site_models import SiteModel
from asmc_bridge.extension.suffixes import Classes, Expansion, RateModel
from asmc_bridge.model.likelihood.process import ProcessSpec, Step, blank_matrix, decompose

_FLOATS = types.float64[::1]


class Filler(Record):
    """A plugin's `fill`, and its `inputs`: the values at `inputs_at`, then its constants."""

    fill: Entry
    inputs_at: Ints
    inputs: Floats


class Expander(Filler):
    """Category `c` of the process is class `c % classes` at the base's rate `c // classes`.

    Attributes:
        frequencies_at: Where the frequencies of words lie among the values, if anywhere.
        switches: For each pair of states, 1 if they differ in the hidden state alone.
        distinct: The process's matrices, each once.
        substituting: Each class's mean rate of observed changes; `switching`, of the others.
    """

    width: int
    frequencies_at: Ints
    classes: Classes
    switches: Ints
    distinct: list[RateMatrix]
    substituting: Floats
    switching: Floats


def add_suffixes(
    spec: ProcessSpec,
    analysis: Analysis,
    partition: Partition,
    model: SiteModel,
    patterns: Patterns,
) -> None:
    steps = []
    if model.rates:
        count = len(spec.base.rates)
        spec.base.transitions = np.zeros((count * model.rates.chained,) * 2)
        steps.append(_step(_vary_rates, _rate_filler(analysis, partition, model.rates)))
    if model.expansion:
        expander = _expander(analysis, partition, model.expansion, patterns)
        spec.expanded, count = True, patterns.categories
        spec.process = Process(
            **blank_matrix(patterns.states),
            rates=np.ones(count),
            weights=np.ones(count),
            matrices=expander.distinct * (count // patterns.matrices),
            transitions=np.zeros((count * bool(len(patterns.sequence)),) * 2),
        )
        steps.append(_step(_expand, expander))
    spec.steps = steps


def places(analysis: Analysis, partition: Partition, roles: Iterable[str]) -> Ints:
    """Where the partition's parameters in these roles lie among the values."""
    slices = analysis.slices()
    own = (slices[partition.parameters[role]] for role in roles if role in partition.parameters)
    return np.array([i for place in own for i in range(place.start, place.stop)], np.int64)


def _step(function: Callable[..., float], record: Record) -> Step:
    signature = record._numba_type_, ProcessSpec._numba_type_, _FLOATS
    entry = compiled_entry(function, signature, "the host")
    return Step(function=entry, record=Entry(record.address, record))


def _rate_filler(analysis: Analysis, partition: Partition, model: RateModel) -> Filler:
    inputs_at = places(analysis, partition, (p.role for p in model.parameters))
    signature = _FLOATS, _FLOATS, types.float64[:, ::1]
    return Filler(
        fill=compiled_entry(model.fill, signature, f"the rate model {model.name!r}"),
        inputs_at=inputs_at,
        inputs=np.append(np.zeros(len(inputs_at)), model.constants(partition.categories)),
    )


def _expander(
    analysis: Analysis, partition: Partition, expansion: Expansion, patterns: Patterns
) -> Expander:
    inputs_at = places(analysis, partition, (p.role for p in expansion.parameters))
    signature = _FLOATS, _FLOATS, _FLOATS, Classes._numba_type_
    states, count = patterns.states, expansion.classes
    first, second = np.triu_indices(states, 1)
    return Expander(
        fill=compiled_entry(expansion.fill, signature, f"the suffix +{expansion.name}"),
        inputs_at=inputs_at,
        inputs=np.append(np.zeros(len(inputs_at)), expansion.constants(partition)),
        width=expansion.width,
        frequencies_at=places(analysis, partition, ["statefreq"] * (expansion.width > 1)),
        classes=Classes(
            exchangeabilities=np.zeros((count, len(first))),
            frequencies=np.zeros((count, states)),
            weights=np.zeros(count),
        ),
        switches=((second - first) % (states // expansion.hidden) == 0).astype(np.int64),
        distinct=[RateMatrix(**blank_matrix(states)) for _ in range(patterns.matrices)],
        substituting=np.zeros(count),
        switching=np.zeros(count),
    )


@subroutine
def _read_inputs(filler: Filler, values: Floats) -> None:
    for i, place in enumerate(filler.inputs_at):
        filler.inputs[i] = values[place]


@subroutine
def _scale_to(numbers: Floats, wanted: float) -> bool:
    """Give them this sum. False if they are not proportions."""
    total = 0.0
    for number in numbers:
        total += number if number >= 0.0 else math.nan
    for i in range(len(numbers)):
        numbers[i] = numbers[i] / total * wanted
    return 0.0 < total < math.inf


@compiled
def _vary_rates(filler: Filler, spec: ProcessSpec, values: Floats) -> float:
    rates, transitions, total = spec.base.rates, spec.base.transitions, 0.0
    for rate in rates:
        total += rate
    _read_inputs(filler, values)
    valid = not math.isnan(call(filler.fill, (filler.inputs, rates, transitions)))
    valid &= _scale_to(rates, total)
    for category in range(len(transitions)):
        valid &= _scale_to(transitions[category], 1.0)
    return 0.0 if valid else math.nan


@compiled
def _expand(expander: Expander, spec: ProcessSpec, values: Floats) -> float:
    base, process, classes = spec.base, spec.process, expander.classes
    if not _fill_classes(expander, base, values):
        return math.nan
    count, mean_rate, factor = len(classes.weights), 0.0, 0.0
    for r, rate in enumerate(base.rates):
        mean_rate += _weight(base, r) * rate
    for k in range(count):
        factor += classes.weights[k] * expander.substituting[k]
    factor = expander.width / factor

    for c in range(len(process.rates)):
        r, k = divmod(c, count)
        own = factor * base.rates[r]
        process.rates[c] = own * expander.substituting[k] + mean_rate * expander.switching[k]
        process.weights[c] = _weight(base, r) * classes.weights[k]
        if c < len(expander.distinct):
            scales = (own, mean_rate) if expander.switching[k] else (1.0, 0.0)
            if _copy_class(expander, k, scales, expander.distinct[c]) and spec.diagonalises:
                decompose(expander.distinct[c])
        for to in range(len(process.transitions)):
            chance = base.transitions[r, to // count]
            process.transitions[c, to] = chance * classes.weights[to % count]

    process.invariable = base.invariable
    for state in range(len(process.frequencies)):
        process.frequencies[state] = 0.0
        for k in range(count):
            process.frequencies[state] += classes.weights[k] * classes.frequencies[k, state]
    return 0.0


@subroutine
def _weight(process: Process, category: int) -> float:
    return process.weights[category] if len(process.weights) else 1.0 / len(process.rates)


@subroutine
def _fill_classes(expander: Expander, base: Process, values: Floats) -> bool:
    classes, at = expander.classes, expander.frequencies_at
    for k in range(len(classes.weights)):
        classes.weights[k] = 1.0
        for pair in range(classes.exchangeabilities.shape[1]):
            classes.exchangeabilities[k, pair] = 0.0
        for state in range(classes.frequencies.shape[1]):
            if expander.width == 1:
                classes.frequencies[k, state] = base.frequencies[state % len(base.frequencies)]
            else:
                classes.frequencies[k, state] = values[at[state % len(at)]] if len(at) else 1.0
    _read_inputs(expander, values)
    arguments = expander.inputs, base.exchangeabilities, base.frequencies, classes
    valid = not math.isnan(call(expander.fill, arguments)) and _scale_to(classes.weights, 1.0)
    for k in range(len(classes.weights)):
        valid &= _measure_class(expander, k)
    return valid


@subroutine
def _measure_class(expander: Expander, k: int) -> bool:
    """Work out its mean rates. False if its matrix is nonsense."""
    rates, frequencies = expander.classes.exchangeabilities[k], expander.classes.frequencies[k]
    valid, pair, substituting, switching = _scale_to(frequencies, 1.0), 0, 0.0, 0.0
    for i in range(len(frequencies)):
        valid &= frequencies[i] > 0.0
        for j in range(i + 1, len(frequencies)):
            if rates[pair] != 0.0:
                valid &= rates[pair] > 0.0
                flow = 2.0 * rates[pair] * frequencies[i] * frequencies[j]
                if expander.switches[pair]:
                    switching += flow
                else:
                    substituting += flow
            pair += 1
    expander.substituting[k], expander.switching[k] = substituting, switching
    return valid and 0.0 < substituting < math.inf and switching < math.inf


@subroutine
def _copy_class(
    expander: Expander, k: int, scales: tuple[float, float], matrix: RateMatrix
) -> bool:
    """With one scale for substitutions and one for switches. True if the matrix has changed."""
    classes, changed = expander.classes, False
    for pair in range(len(expander.switches)):
        scale = scales[1] if expander.switches[pair] else scales[0]
        rate = classes.exchangeabilities[k, pair] * scale
        changed |= matrix.exchangeabilities[pair] != rate
        matrix.exchangeabilities[pair] = rate
    for state in range(len(matrix.frequencies)):
        changed |= matrix.frequencies[state] != classes.frequencies[k, state]
        matrix.frequencies[state] = classes.frequencies[k, state]
    return changed
