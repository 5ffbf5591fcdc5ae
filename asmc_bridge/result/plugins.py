"""What a result says of the plugins that were loaded for it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PluginRecord:
    """One plugin.

    Attributes:
        source: Its distribution, its file, or its place among the caller's arguments.
        sha256: Of its file, of its package's Python files, or of an object's code. `None` for an
            object whose code cannot be read.
        used: Its moves, move sets, models, priors and evaluators that the run used.
    """

    name: str
    source: str
    version: str | None
    sha256: str | None
    built_in: bool
    used: tuple[str, ...]
