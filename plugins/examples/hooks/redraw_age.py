from asmc_bridge.plugin import clocks as c
from asmc_bridge.plugin import moves as m


@m.move("ages", compiled=True, at_cursor=True)
def redraw_age(state, node, step):
    if c.is_tip(state, node) or node == c.root(state):
        return m.REJECT
    a, b = c.children(state, node)
    low, high = max(c.age(state, a), c.age(state, b)), c.age(state, c.parent(state, node))
    c.set_age(state, node, low + (high - low) * m.uniform(state))
    return 0.0
