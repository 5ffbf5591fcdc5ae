"""What a run remembers, so that it can be resumed."""

from typing import Protocol

#: A key is the name of a task, or else this, and then a dash and a number.
READING = "reading"


class TaskStore(Protocol):
    """Any thread may call it. An entry may be put again, and then replaces the earlier one."""

    #: How long the run had taken when the entries that it started with were saved.
    seconds: float

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, value: bytes, seconds: float) -> None:
        """`seconds` is how long the run has taken by now."""
