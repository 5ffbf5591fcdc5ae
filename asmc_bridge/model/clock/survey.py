"""Fills in a `Survey` of a tree, from the tips up."""

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.compiled.lookup import find
from asmc_bridge.compiled.record import Floats, FloatTable, Ints
from asmc_bridge.model.clock.rules import NO_ANCHOR, ClockRules, Survey
from asmc_bridge.model.particles import NO_RATE, RATE

#: How many numbers describe a node to the reference.
FEATURES = 7


@subroutine
def load(survey: Survey, parents: NDArray[np.int32]) -> None:
    """Take the `parents`, `children` and `order` of a particle."""
    root = len(parents) - 1
    for node in range(root + 1):
        survey.parents[node], survey.order[node] = parents[node], root - node
        survey.children[node, 0] = 0
    for node in range(1, root):
        survey.children[parents[node], int(survey.children[parents[node], 0] != 0)] = node


@subroutine
def sort_by_age(items: Ints, ages: Floats) -> None:
    """By insertion, since the last tree's order is nearly right."""
    for i in range(1, len(items)):
        item, at = items[i], i
        while at and (ages[items[at - 1]], items[at - 1]) > (ages[item], item):
            items[at] = items[at - 1]
            at -= 1
        items[at] = item


@subroutine
def mark_ancestor(dates: FloatTable, tip: int) -> None:
    for row in range(RATE, len(dates)):
        dates[row, tip] = NO_RATE


@inlined
def is_inner(survey: Survey, node: int) -> bool:
    return 2 * node > len(survey.parents)


@inlined
def lowest_parent(survey: Survey, ages: Floats, node: int) -> float:
    """The age that the tips and anchors of a clade put its parent above."""
    if is_inner(survey, node) and survey.anchors[node] == NO_ANCHOR:
        return survey.floors[node]
    return ages[node]


@inlined
def tip_age_sum(survey: Survey, ages: Floats, node: int) -> float:
    return survey.tip_ages[node] if is_inner(survey, node) else ages[node]


@inlined
def survey_node(rules: ClockRules, ages: Floats, node: int) -> None:
    """Of an inner node whose children are done. It reads only the ages of tips and anchors."""
    survey = rules.survey
    a, b = survey.children[node, 0], survey.children[node, 1]
    survey.keys[node] = survey.keys[a] ^ survey.keys[b]
    survey.sizes[node] = survey.sizes[a] + survey.sizes[b]
    if not rules.exact:
        survey.anchors[node] = rules.anchors.places[find(rules.anchors.keys, survey.keys[node])]
        survey.floors[node] = max(lowest_parent(survey, ages, a), lowest_parent(survey, ages, b))
        survey.tip_ages[node] = tip_age_sum(survey, ages, a) + tip_age_sum(survey, ages, b)


@subroutine
def survey_tree(rules: ClockRules, ages: Floats) -> None:
    order = rules.survey.order
    for i in range(len(order) - 2, -1, -1):
        if is_inner(rules.survey, order[i]):
            survey_node(rules, ages, order[i])


@subroutine
def oldest_tip(survey: Survey, ages: Floats, node: int) -> int:
    """The child that is a tip older than every tip and anchor of the other; 0 if neither is."""
    for side in range(2):
        child, other = survey.children[node, side], survey.children[node, 1 - side]
        if not is_inner(survey, child) and ages[child] > lowest_parent(survey, ages, other):
            return child
    return 0
