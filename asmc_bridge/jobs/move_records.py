"""From a run's tally to what its result says of each move."""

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
