"""Brings a clock tree's survey up to date, and marks each node whose terms a proposal changes.

A node's terms depend on its own entries in the survey, on its parent's dates and clade, and on the
floors and tips just below it. So a change spreads down by one branch, and up only for as long as
it alters the survey.
"""

from asmc_bridge.chain.date_journal import mark
from asmc_bridge.chain.layout import list_downward, read_children, up_edge
from asmc_bridge.chain.state import State
from asmc_bridge.compiled.jit import inlined, subroutine
from asmc_bridge.model.clock.rules import NO_ANCHOR
from asmc_bridge.model.clock.survey import survey_node, survey_tree
from asmc_bridge.model.particles import AGE


@inlined
def _parent(state: State, node: int) -> int:
    return state.node[state.back[up_edge(state, node)]]


@inlined
def _mark_children(state: State, node: int) -> None:
    for side in range(2):
        mark(state.clock.memo, state.clock.survey.children[node, side])


@subroutine
def _survey_again(state: State, node: int) -> bool:
    """Whether the node's parent must follow. Floors and tips' ages matter only to a reference."""
    rules, survey = state.clock, state.clock.survey
    key, floor, tip_ages = survey.keys[node], survey.floors[node], survey.tip_ages[node]
    mark(rules.memo, node)
    survey_node(rules, state.dates[AGE], node)
    if survey.keys[node] != key:
        _mark_children(state, node)
        return True
    return state.guided and (
        survey.floors[node] != floor
        or ((rules.log_inherited or rules.jumps) != 0 and survey.tip_ages[node] != tip_ages)
    )


@subroutine
def _climb(state: State, count: int) -> None:
    """From the `waiting` nodes. With the youngest first, two paths end where they meet."""
    waiting, ages = state.clock.memo.waiting, state.dates[AGE]
    while count:
        youngest = 0
        for i in range(1, count):
            if ages[waiting[i]] < ages[waiting[youngest]]:
                youngest = i
        node = waiting[youngest]
        if node and _survey_again(state, node):
            waiting[youngest] = state.clock.survey.parents[node]
        else:
            count -= 1
            waiting[youngest] = waiting[count]


@subroutine
def resurvey(state: State) -> bool:
    """False unless the ages are in order, which also rules out a clade hung from itself."""
    rules, survey, memo, ages = state.clock, state.clock.survey, state.clock.memo, state.dates[AGE]
    if memo.whole:
        in_order = list_downward(state)
        if in_order:
            survey_tree(rules, ages)
        return in_order

    edited, count = memo.stale[: memo.count], 0
    survey.order[0] = _parent(state, 0)
    for node in edited:
        parent, has_prior = _parent(state, node), survey.anchors[node] != NO_ANCHOR
        if parent != survey.parents[node] or (
            has_prior and ages[node] != state.kept_dates[AGE, node]
        ):
            mark(memo, parent)
            survey.parents[node] = memo.waiting[count] = parent
            count += 1
    for node in edited:
        if not (read_children(state, node) and read_children(state, survey.parents[node])):
            return False
        moved = survey.parents[node] != memo.kept_survey.parents[node]
        if moved or ages[node] != state.kept_dates[AGE, node] or rules.log_inherited:
            _mark_children(state, node)
    _climb(state, count)
    return True
