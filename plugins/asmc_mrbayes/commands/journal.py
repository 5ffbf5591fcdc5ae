"""What became of each command."""

from collections.abc import Iterable
from dataclasses import replace

from asmc_bridge.plugin import CommandNote, UnsupportedError
from asmc_mrbayes.commands.call import Call
from asmc_mrbayes.commands.catalogue import COMMANDS, Status
from asmc_mrbayes.commands.session import Refusal
from asmc_mrbayes.nexus.tokens import Command

_REASONS = {
    "startvals": "SMC starts from the prior",
    "usertree": "SMC starts from the prior",
}


class UnsupportedFileError(UnsupportedError):
    """A refusal that still tells what became of each command, in `notes`."""

    notes: tuple[CommandNote, ...] = ()


class Journal:
    """Notes in the order of the commands, the settings ignored, and the features refused."""

    def __init__(self) -> None:
        self._notes: dict[Command, CommandNote] = {}
        self._ignored: dict[str, None] = {}
        self.refusals: dict[Refusal, None] = {}

    @property
    def notes(self) -> tuple[CommandNote, ...]:
        return tuple(self._notes.values())

    @property
    def ignored(self) -> tuple[str, ...]:
        return tuple(self._ignored)

    def note(self, call: Call, status: Status, detail: str = "") -> None:
        self._notes[call.tokens.command] = CommandNote(call.location, call.name, status, detail)

    def skip(self, call: Call, reason: str, listed_as: str | None = None) -> None:
        self.note(call, "ignored", reason)
        self._ignored[listed_as or call.name] = None

    def record(self, call: Call) -> None:
        """Note a command that has been run."""
        if call.name in COMMANDS and COMMANDS[call.name].status == "ignored":
            self.skip(call, _REASONS.get(call.name, ""))
            return
        ignored = dict.fromkeys(call.ignored)
        self._ignored |= ignored
        idle = call.name in (
            "set",
            "lset",
            "prset",
            "link",
            "unlink",
            "mcmcp",
            "ssp",
            "sumt",
            "report",
        ) and not set(call.used) - {"applyto"}
        detail = "ignored: " * (not idle) + ", ".join(ignored) if ignored else ""
        self.note(call, "ignored" if idle else "used", detail)

    def refuse(self, refusals: Iterable[Refusal]) -> None:
        self.refusals |= dict.fromkeys(refusals)

    def error(self) -> UnsupportedFileError:
        """For all the refusals so far."""
        features: dict[Command, dict[str, None]] = {}
        for refusal in self.refusals:
            features.setdefault(refusal.origin.command, {})[refusal.feature] = None
        for command, names in features.items():
            self._notes[command] = replace(
                self._notes[command], status="unsupported", detail="; ".join(names)
            )
        error = refusal_error(self.refusals)
        error.notes = self.notes
        return error


def refusal_error(refusals: Iterable[Refusal]) -> UnsupportedFileError:
    """An error at the first refusal, which names each of the other features too."""
    firsts: dict[str, Refusal] = {}
    for refusal in refusals:
        firsts.setdefault(refusal.feature, refusal)
    (feature, origin), *others = firsts.values()
    message = f"{feature} are not supported ({origin.text})"
    for other, (_, location, _) in others:
        elsewhere = location.file != origin.location.file
        message += f"; nor are {other} ({location if elsewhere else f'line {location.line}'})"
    return UnsupportedFileError(message, origin.location)
