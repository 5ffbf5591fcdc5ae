"""Pairs of moves: a right one, and one with a subtle mistake."""

import math

import numpy as np

from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m


def switch(on):
    return lambda analysis: np.array([on])


def twins(changes, **options):
    """A move that is correct, or wrong, according to its memory. So the two share their code."""

    def decorate(function):
        return [
            m.move(changes, compiled=True, memory=switch(wrong), **options)(function)
            for wrong in (0, 1)
        ]

    return decorate


@m.subroutine
def is_internal(state, edge):
    return not m.leaves_tip(state, edge) and not m.leaves_tip(state, m.reverse(state, edge))


@twins("lengths", at_cursor=True)
def missing_jacobian(state, edge, step):
    log_factor = 0.4 * (m.uniform(state) - 0.5)
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return 0.0 if m.memory(state)[0] else log_factor


@twins("lengths")
def one_branch_too_few(state, edge, step):
    log_factor = m.uniform(state) - 0.5
    return m.scale_lengths(state, math.exp(log_factor)) - m.memory(state)[0] * log_factor


@twins("topology")
def inverted_ratio(state, edge, step):
    if m.leaves_tip(state, edge):
        return m.REJECT
    ahead = m.reverse(state, m.others(state, edge)[0])
    if m.leaves_tip(state, ahead):
        return m.REJECT
    log_jacobian = m.regraft(state, edge, m.others(state, ahead)[0], m.uniform(state))
    return -log_jacobian if m.memory(state)[0] else log_jacobian


@twins("topology", at_cursor=True)
def biased_neighbour(state, edge, step):
    if not is_internal(state, edge):
        return m.REJECT
    a, b = m.others(state, edge)
    x, y = m.others(state, m.reverse(state, edge))
    if m.memory(state)[0] and m.uniform(state) < 0.7:
        a = a if is_internal(state, a) else b
        x = y if is_internal(state, x) else x
    m.swap(state, a, x)
    return 0.0


@twins("topology")
def wrong_count_at_tips(state, edge, step):
    """A walk that must stop where it meets a tip is likelier than one that chose to."""
    if m.leaves_tip(state, edge):
        return m.REJECT
    target, behind = m.others(state, edge)
    if m.leaves_tip(state, m.reverse(state, target)):
        return m.REJECT
    while True:
        target = m.others(state, m.reverse(state, target))[0]
        forced = m.leaves_tip(state, m.reverse(state, target))
        if forced or m.uniform(state) < 0.5:
            break
    forced_back = m.leaves_tip(state, m.reverse(state, behind))
    log_ratio = 0.0 if m.memory(state)[0] else math.log(0.5) * (int(forced) - int(forced_back))
    return log_ratio + m.regraft(state, edge, target, m.uniform(state))


@twins("interval")
def missing_jacobian_of_a_value(state, parameter, step):
    log_factor = 0.5 * (m.uniform(state) - 0.5)
    m.set_value(state, parameter, 0, m.value(state, parameter, 0) * math.exp(log_factor))
    return 0.0 if m.memory(state)[0] else log_factor


@twins("simplex")
def wrong_dimension(state, parameter, step):
    count, log_factor = m.size(state, parameter), 2.0 * (m.uniform(state) - 0.5)
    total = 1.0 + m.value(state, parameter, 0) * math.expm1(log_factor)
    for index in range(count):
        factor = math.exp(log_factor) if index == 0 else 1.0
        m.set_value(state, parameter, index, m.value(state, parameter, index) * factor / total)
    return log_factor - (count - m.memory(state)[0]) * math.log(total)


@twins("discrete")
def lopsided_step(state, parameter, step):
    change = 1 if m.uniform(state) < 0.5 + 0.05 * m.memory(state)[0] else -1
    m.set_value(state, parameter, 0, m.value(state, parameter, 0) + change)
    return 0.0


@m.move("lengths", compiled=True)
def one_way(state, edge, step):
    """Lengthens a branch from one end and shortens it from the other, so is undone elsewhere."""
    log_factor = m.uniform(state) * (1 if edge < m.reverse(state, edge) else -1)
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return log_factor


@twins("ages")
def fixed_root_counted(state, node, step):
    """It is wrong only when the root's age is fixed, and then by one node."""
    log_factor, root_age = 0.5 * (m.uniform(state) - 0.5), c.age(state, c.root(state))
    log_jacobian = c.scale_ages(state, math.exp(log_factor))
    if not c.root_is_fixed(state):
        return log_jacobian
    c.set_age(state, c.root(state), root_age)
    return log_jacobian - (1 - m.memory(state)[0]) * log_factor


@twins("clades", at_cursor=True)
def range_of_ages_forgotten(state, node, step):
    if c.is_tip(state, node) or node == c.root(state):
        return m.REJECT
    (leaving, staying), joining = c.children(state, node), c.sibling(state, node)
    above = c.age(state, c.parent(state, node))
    old = above - max(c.age(state, leaving), c.age(state, staying))
    new = above - max(c.age(state, joining), c.age(state, staying))
    c.exchange(state, leaving, joining)
    c.set_age(state, node, above - new * m.uniform(state))
    return 0.0 if m.memory(state)[0] else math.log(new / old)


@twins("rates")
def root_given_a_rate(state, node, step):
    """The Jacobian counts a rate for every node, though the root has none."""
    log_factor = 0.4 * (m.uniform(state) - 0.5)
    for other in range(c.node_count(state)):
        if other != c.root(state):
            c.set_rate(state, other, c.rate(state, other) * math.exp(log_factor))
    return (c.node_count(state) - 1 + m.memory(state)[0]) * log_factor
