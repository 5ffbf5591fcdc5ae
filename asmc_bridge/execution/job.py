"""What a checkpoint is of, so that nothing else is resumed from it."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import msgspec
import numpy as np

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.execution.digests import split_digest
from asmc_bridge.extension.registry import Registry
from asmc_bridge.settings import Settings, with_seed


def installed_releases(registry: Registry) -> dict[str, str]:
    """The version of each installed distribution that has plugins."""
    return {origin.source: origin.version for origin in registry.origins() if origin.version}


def upgrades(earlier: Mapping[str, str], registry: Registry) -> Iterator[str]:
    """A note on each distribution whose version is not the one that it had."""
    for name, now in installed_releases(registry).items():
        if (was := earlier.get(name, now)) != now:
            yield f"asmc: {name} was {was}, and is now {now}"


@dataclass(frozen=True)
class Command:
    """How `asmc run` came by the analysis.

    Attributes:
        options: The file and the options that describe the analysis, as they were given.
        analysis: Its name among those of the file.
        places: The working directory: as seen from the result's folder, and in full.
    """

    options: dict[str, Any]
    analysis: str
    places: list[str]


@dataclass(frozen=True)
class Job:
    """An analysis by its digests, and settings that have a seed.

    Attributes:
        plugins: The checksum of each plugin file, by its name.
        releases: The version of each installed distribution that has plugins.
        written: The tolerance of the result that the command has written, if it has.
    """

    settings: Settings
    data: str
    model: str
    plugins: dict[str, str]
    releases: dict[str, str]
    command: Command | None = None
    written: float | None = None

    @classmethod
    def of(
        cls, analysis: Analysis, settings: Settings, plugins: Iterable[object], registry: Registry
    ) -> Self:
        files = [Path(plugin) for plugin in plugins if isinstance(plugin, str | os.PathLike)]
        checksums = {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files}
        releases = installed_releases(registry)
        return cls(with_seed(settings), *split_digest(analysis), checksums, releases)

    @property
    def extensible(self) -> bool:
        """Whether its tolerance sizes it, so that its work can serve another tolerance."""
        return self.settings.fitted_asmc and not self.settings.limited

    def change_in(self, other: "Job") -> str | None:
        """What keeps `other` from going on from this job's work, in words."""
        if other.data != self.data:
            return "the data have changed"
        if other.model != self.model:
            return "the model, its priors or its moves have changed"
        for name in self.plugins | other.plugins:
            if self.plugins.get(name) != other.plugins.get(name):
                return f"the plugin {name} has changed, or has been added or left out"
        if missing := sorted(self.releases.keys() - other.releases.keys()):
            return f"the plugin {missing[0]} is no longer installed, or does not load"
        free = {"threads", "tolerance"} if self.extensible else {"threads"}
        for name in (field.name for field in fields(Settings) if field.name not in free):
            was, now = getattr(self.settings, name), getattr(other.settings, name)
            if not np.array_equal(was, now):
                return f"{name.replace('_', '-')} was {was}, and is now {now}"
        return None

    def dumps(self) -> bytes:
        # The standard library's JSON, since a file's name need not be valid Unicode.
        plain = msgspec.to_builtins(self, enc_hook=lambda number: number.tolist())
        return json.dumps(plain, indent=2).encode() + b"\n"

    @classmethod
    def loads(cls, content: bytes) -> Self:
        return msgspec.convert(json.loads(content), cls)
