"""How many partial likelihoods a thread keeps, and about how many bytes they take."""

from dataclasses import dataclass

from asmc_bridge.chain.paging import fewest_slots
from asmc_bridge.extension.evaluators import Patterns
from asmc_bridge.model.posterior import Posterior

# While a partial for every node takes no more bytes than this, a thread keeps two for each, and
# a rejected whole-tree move is undone for free.
_ROOMY_BYTES = 256 << 20
# Past that, it keeps this many bytes of them, or those of this share of the nodes if that is more.
_PAGED_BYTES, _PAGED_SHARE = 192 << 20, 1 / 8
_FEW_SPARES = 24
_VECTOR_BYTES = 64


@dataclass(frozen=True)
class Buffers:
    """The same counts serve every block. They follow from the data, and never from the machine.

    Attributes:
        spare: Buffers besides those of the nodes, in which a proposal works.
        slots: How many of the inner nodes' and the spare buffers are in memory at once.
        slot_bytes: Of one slot in every block.
        tip_bytes: Of all the tips, which threads share.
    """

    spare: int
    slots: int
    slot_bytes: int
    tip_bytes: int


def plan_buffers(posterior: Posterior, precision: str) -> Buffers:
    inner, all_patterns = posterior.taxa - 2, [block.patterns for block in posterior.blocks]
    tip = sum(_category_bytes(patterns, precision) for patterns in all_patterns)
    slot = sum(_category_bytes(p, precision) * p.categories for p in all_patterns)
    spare, slots = inner, 2 * inner
    if inner * slot > _ROOMY_BYTES:
        spare = min(inner, _FEW_SPARES)
        wanted = max(
            _PAGED_BYTES // slot, int(_PAGED_SHARE * inner), 2 * fewest_slots(posterior.taxa)
        )
        slots = min(wanted, inner + spare)
    return Buffers(spare, slots, slot, posterior.taxa * tip)


def _category_bytes(patterns: Patterns, precision: str) -> int:
    """As the native kernel lays one out: a row for each state, and one of scales."""
    width = 4 if precision == "single" and not patterns.conditioned else 8
    row = width * (len(patterns.weights) + patterns.excluded.shape[1])
    return (patterns.states + 1) * (row + -row % _VECTOR_BYTES)
