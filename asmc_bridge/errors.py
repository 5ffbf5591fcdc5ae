"""The errors that users see. Each carries the exit status that the command ends with."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass


@dataclass(frozen=True)
class Location:
    """A place in a user's file."""

    file: str
    line: int | None = None

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}, line {self.line}"


class AsmcError(Exception):
    """A failure that is explained in words, so the command prints no traceback for it."""

    exit_status = 2

    def __init__(self, message: str, location: Location | None = None) -> None:
        super().__init__(message if location is None else f"{location}: {message}")
        self.message = message
        self.location = location


class InputError(AsmcError):
    """A file or an option is wrong."""


class UnsupportedError(AsmcError):
    """The request is valid, but asks for a feature that asmc-bridge lacks."""

    exit_status = 3


class PluginError(AsmcError):
    """A plugin could not be loaded or misbehaved. The message names it."""


class ArgumentError(PluginError, TypeError, ValueError):
    """A class of the plugin API was given a wrong argument."""


class FailedCheckError(PluginError):
    """A plugin's move, prior or evaluator ran, and was found to be wrong."""

    exit_status = 1


@contextmanager
def blame(what: str) -> Iterator[None]:
    """Lay an unexplained exception at the door of `what`, such as "the prior 'gamma'"."""
    try:
        yield
    except (AsmcError, MemoryError):
        raise
    except Exception as error:
        raise PluginError(f"{what} failed: {error!r}") from error
