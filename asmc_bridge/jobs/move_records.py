"""From a run's tally to what its result says of each move.

## Move statistics

A run calls a move, which may decline: an interchange has nothing to do at a tip, for one.
`result.json` has these for each entry of `moves.used`, over all the stages of the run.

- `declined`: Calls in which the move returned `REJECT` or edited nothing.
- `acceptance`: The share of its other calls that were accepted.
- `seconds`: The time of its calls and of evaluating them, summed over threads.
- `new_topologies`: Accepted proposals that changed the topology.
- `squared_jump`: How far it moved the rest: the sum of squared changes in the logs of lengths,
  ages, rates and parameter values. A discrete change counts 1. When an unrooted tree is rearranged
  or written whole, the change in the sum of its log lengths stands for them all.
- `proposed`, `accepted`: What a budget counts and what tuning steers by: every call but a `REJECT`
  that came before any edit.
- `bands`: Those two, and counted work, for each band of φ.

Under "Totals for each move", the report gives each move's share of the time, and its new topologies
and squared jump for each millisecond of that time. A move that is high on neither is a candidate
for `asmc try-move`. A rare jump between peaks can be worth its time all the same.

`seconds` and `squared_jump` are estimated from one call in 32, so are rough for a rare move, and
`null` if no call was sampled. `seconds` is wall time: a busy machine blurs it, and it is the only
one that a seed does not repeat. The first five are `null` in a run that was resumed from a
checkpoint that lacks them.
"""

from dataclasses import replace

from asmc_bridge.chain import tally as kinds
from asmc_bridge.chain.selection import Selection
from asmc_bridge.chain.tally import Tally
from asmc_bridge.result import MoveBand, MoveRecord


def move_records(selection: Selection, tally: Tally, fitted: bool) -> tuple[MoveRecord, ...]:
    records = []
    for use, choice in enumerate(selection.choices):
        if not (fitted or choice.weight):
            continue
        rows = zip(kinds.BANDS, tally.counts[:, :, use].T.tolist(), strict=True)
        record = MoveRecord(
            choice.label,
            choice.fitted_weight if fitted else choice.weight,
            int(tally.proposed[use]),
            int(tally.accepted[use]),
            tuple(MoveBand(*band, *row) for band, row in rows if row[kinds.PROPOSED]),
        )
        if tally.effects is not None:
            record = _with_effects(record, tally.effects[:, use].tolist())
        records.append(record)
    return tuple(records)


def _with_effects(record: MoveRecord, effects: list[int]) -> MoveRecord:
    calls, real, sampled = effects[kinds.CALLS], effects[kinds.REAL], effects[kinds.SAMPLED]
    nanoseconds = effects[kinds.NANOSECONDS]
    return replace(
        record,
        declined=calls - real,
        acceptance=effects[kinds.MOVED] / real if real else None,
        new_topologies=effects[kinds.REARRANGED],
        squared_jump=effects[kinds.JUMP] * kinds.JUMP_UNIT * calls / sampled if sampled else None,
        seconds=1e-9 * nanoseconds * calls / sampled if nanoseconds else None,
    )
