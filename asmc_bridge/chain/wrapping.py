"""What kernels that run another kernel have in common."""

from typing import Any

from asmc_bridge.compiled.entry import Entry, call
from asmc_bridge.compiled.jit import compiled
from asmc_bridge.compiled.record import Record


class Wrapper(Record):
    """The entries of the real kernel."""

    workspace: Entry
    update: Entry
    combine: Entry
    across: Entry


def wrapped(entries: tuple[Entry, ...]) -> dict[str, Any]:
    """Those fields, from a kernel's entries."""
    return dict(zip(("workspace", "update", "combine", "across"), entries, strict=True))


@compiled
def update(wrapper: Wrapper) -> None:
    call(wrapper.update, (wrapper.workspace,))
