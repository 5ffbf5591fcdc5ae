r"""The largest data that is accepted. Each limit is far above what users bring.

## Input

| What | At most |
|---|---|
| A file, after decompression | 1 GiB |
| Taxa | 20,000, and at least 3 |
| Sites | 100,000,000 |
| Gamma categories | 64 |
| Nested NEXUS comments | 100 deep |
| Nested `execute` | 20 deep, and 1,000 files in all; a cycle is an error |
| Analyses in a NEXUS file | 1,000 |
| A range, such as `1-.\3` | the size of the matrix |
| A line's length, a tree's depth | no limit of their own |

These are limits on reading. Whether a large analysis reaches a small error is another matter: see
[the method](method.md). [Benchmarks](benchmarks.md) has time and memory at large sizes.

## Settings

| Flag | At most |
|---|---|
| `--budget` | 10¹⁵ |
| `--sweeps` | 10⁹ |
| `--particles`, `--steps` | 10,000,000 |
| `--islands` | 100,000 |
| `--chains` | 1,000 |
| `--threads` | 4,096 |
"""

from asmc_bridge.errors import InputError, Location
from asmc_bridge.machine.resources import format_bytes, least_room

#: Of one file, after any decompression.
MAX_BYTES = 1 << 30
MAX_TAXA = 20_000
MAX_SITES = 100_000_000
MAX_CATEGORIES = 64

# A cell takes 4 bytes, and is held up to five times on its way from a matrix to patterns.
_CELL_BYTES = 20


def check_dimensions(taxa: int, sites: int, location: Location | None) -> None:
    for count, most, kind in ((taxa, MAX_TAXA, "taxa"), (sites, MAX_SITES, "sites")):
        if count > most:
            raise InputError(f"the data has {count:,} {kind}; the limit is {most:,}", location)


def check_matrix(taxa: int, sites: int, location: Location | None) -> None:
    """Refuse a matrix that is past the limits or the memory, before it is allocated."""
    check_dimensions(taxa, sites, location)
    needed, room = _CELL_BYTES * taxa * sites, least_room()
    if needed > room.free:
        raise InputError(
            f"loading {taxa:,} taxa and {sites:,} sites takes about {format_bytes(needed)}, "
            f"but {room}; use more memory or less data",
            location,
        )
