"""The reference's ages for a clock tree with calibrations, given its topology and parameters.

Each age has one of the `age_laws`. The anchors are drawn first, from the tips up, within their own
limits. The other nodes are then drawn from the root down. The limits of each are its floor and its
parent, and what lies between them is its *room*.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled import random
from asmc_bridge.compiled.jit import compiled, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable, IntTable
from asmc_bridge.model.clock.rules import NO_ANCHOR, ClockRules
from asmc_bridge.model.clock.survey import (
    is_inner,
    load,
    lowest_parent,
    mark_ancestor,
    oldest_tip,
    survey_node,
    survey_tree,
)
from asmc_bridge.model.particles import AGE
from asmc_bridge.reference import age_laws
from asmc_bridge.reference.coordinates import dot
from asmc_bridge.reference.tables import Reference, Regression, division_key, end_of

#: The columns of a regression's `clades` and `ends`.
OFFSET, SLOPE, FACTOR = range(3)
#: The feature that is the log of a node's room.
LOG_ROOM = 1
#: Limits on a share's centre and on an ancestor's log odds, which keep every tree within reach.
FARTHEST_CENTRE, GREATEST_LOG_ODDS = 12.0, 7.0


@subroutine
def _fossil_at(rules: ClockRules, ages: Floats, node: int) -> int:
    """The tip that would be a sampled ancestor if a node lay at its floor; 0 if none."""
    able = rules.ancestors and is_inner(rules.survey, node)
    fossil = oldest_tip(rules.survey, ages, node) if able else 0
    anchor = rules.survey.anchors[node]
    if anchor != NO_ANCHOR:
        slot = rules.anchors.slots[anchor]
        return fossil if slot.low < ages[fossil] < slot.high else 0
    return fossil


@subroutine
def _describe(rules: ClockRules, ages: Floats, node: int, typical_room: float, out: Floats) -> None:
    """The features of an inner node that is no anchor."""
    survey = rules.survey
    top, floor = ages[survey.parents[node]], survey.floors[node]
    room, lowest, crowd = top - floor, floor, 1.0
    for child in survey.children[node]:
        own = lowest_parent(survey, ages, child)
        lowest = min(lowest, own)
        if survey.anchors[child] == NO_ANCHOR:  # about how many of its nodes want the same room
            crowd += (survey.sizes[child] - 1) * room / (top - own)
    out[0], out[LOG_ROOM] = 1.0, math.log(room / typical_room)
    out[2], out[3] = math.log1p(room / typical_room), math.log(crowd)
    out[4], out[5] = math.log(survey.sizes[node] - 1.0), (floor - lowest) / (top - lowest)
    out[6] = oldest_tip(survey, ages, node) != 0


@subroutine
def _predict(
    table: Regression, features: Floats, whitened: Floats, clade: int, end: int, log_room: float
) -> float:
    result = dot(table.slopes, features) + dot(table.value_slopes, whitened)
    result += table.clades[clade, OFFSET] + table.clades[clade, SLOPE] * log_room
    return result + table.ends[end, OFFSET] + table.ends[end, SLOPE] * log_room


@subroutine
def age_law(
    reference: Reference,
    rules: ClockRules,
    ages: Floats,
    clock_rate: float,
    whitened: Floats,
    node: int,
) -> age_laws.Law:
    table, survey, anchor = reference.dates.calibrated, rules.survey, rules.survey.anchors[node]
    fossil = _fossil_at(rules, ages, node)
    if anchor != NO_ANCHOR:
        return age_laws.of_anchor(reference.dates.anchors, rules, whitened, anchor, fossil != 0)
    if not is_inner(survey, node):
        return 0.0, 0.0, 0.0, 0.0, 1.0, -math.inf
    key, features = survey.keys[node], rules.features
    sibling = survey.keys[survey.parents[node]] ^ key
    division = find(reference.clades.division_keys, division_key(key, sibling))
    clade, end = find(reference.clades.keys, key), end_of(division, key, min(key, sibling))
    _describe(rules, ages, node, table.typical_room, features)
    log_room, log_odds = features[LOG_ROOM] + table.rate_power * math.log(clock_rate), -math.inf
    centre = _predict(table.shares, features, whitened, clade, end, log_room)
    if fossil:
        own = find(reference.clades.keys, survey.keys[fossil])
        log_odds = _predict(table.ancestors, features, whitened, own, end, log_room)
        log_odds = min(max(log_odds, -GREATEST_LOG_ODDS), GREATEST_LOG_ODDS)
    return (
        survey.floors[node],
        ages[survey.parents[node]],
        min(max(centre, -FARTHEST_CENTRE), FARTHEST_CENTRE),
        table.shares.clades[clade, FACTOR] * table.shares.ends[end, FACTOR],
        1.0,
        log_odds,
    )


@subroutine
def log_age(
    reference: Reference,
    rules: ClockRules,
    ages: Floats,
    clock_rate: float,
    whitened: Floats,
    node: int,
) -> float:
    """The log density of a node's age, or the log chance that it is at a sampled ancestor."""
    law = age_law(reference, rules, ages, clock_rate, whitened, node)
    return age_laws.log_density(law, rules.survey.floors[node], ages[node])


@subroutine
def _draw_age(
    reference: Reference,
    rules: ClockRules,
    generator: random.Generator,
    dates: FloatTable,
    clock_rate: float,
    whitened: Floats,
    node: int,
) -> None:
    ages, floor = dates[AGE], rules.survey.floors[node]
    law = age_law(reference, rules, ages, clock_rate, whitened, node)
    ages[node] = age_laws.draw(law, floor, generator)
    if ages[node] == floor and is_inner(rules.survey, node):
        mark_ancestor(dates, _fossil_at(rules, ages, node))


@subroutine
def draw_ages(
    reference: Reference,
    rules: ClockRules,
    generator: random.Generator,
    dates: FloatTable,
    clock_rate: float,
    whitened: Floats,
) -> None:
    """Those of the particle that the survey has loaded. It is then complete."""
    survey, root = rules.survey, dates.shape[1] - 1
    for node in range(1, root + 1):
        if is_inner(survey, node):
            survey_node(rules, dates[AGE], node)
        if survey.anchors[node] != NO_ANCHOR:
            _draw_age(reference, rules, generator, dates, clock_rate, whitened, node)
    for node in range(root - 1, 0, -1):
        if survey.anchors[node] == NO_ANCHOR:
            _draw_age(reference, rules, generator, dates, clock_rate, whitened, node)


@compiled
def describe_ages(
    rules: ClockRules,
    parents: NDArray[np.int32],
    dates: NDArray[np.float64],
    typical_room: float,
    anchors: IntTable,
    fossils: IntTable,
    floors: FloatTable,
    features: NDArray[np.float64],
) -> None:
    """Particles by nodes: each one's anchor, possible ancestor and floor; and its features."""
    survey = rules.survey
    for particle in range(len(parents)):
        ages = dates[particle, AGE]
        load(survey, parents[particle])
        survey_tree(rules, ages)
        for node in range(1, parents.shape[1]):
            anchors[particle, node] = survey.anchors[node]
            floors[particle, node] = survey.floors[node]
            fossils[particle, node] = _fossil_at(rules, ages, node)
            if is_inner(survey, node) and survey.anchors[node] == NO_ANCHOR:
                _describe(rules, ages, node, typical_room, features[particle, node])
