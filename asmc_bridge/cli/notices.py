"""What every command that samples says on standard error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from asmc_bridge.compiled.watch import CompilationWatch
from asmc_bridge.output.progress import ProgressDisplay
from asmc_bridge.registry import Registry

_COMPILING = "Compiling what this run needs. It takes up to a minute, and is kept for later runs."


@contextmanager
def showing(display: ProgressDisplay) -> Iterator[None]:
    """Show progress, and explain the wait if code has to be compiled."""
    with display, CompilationWatch(partial(display.note, _COMPILING)):
        yield


def note_unused_plugins(registry: Registry) -> None:
    for failure in registry.failures:
        print(f"asmc: not used: {failure}", file=sys.stderr)
