"""A file, and the options that say which analyses to make of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import InputOptions, load_with


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions(InputOptions):
    """`plugin` has the paths of plugin files."""

    file: str
    plugin: Sequence[str] = ()

    def files(self) -> list[str]:
        """All that the options name."""
        named = self.file, self.partitions, self.constraint, self.tip_dates, *self.plugin
        return [path for path in named if path]

    def load(self, registry: Registry) -> list[Analysis]:
        return load_with(self.file, self, registry)
