"""A file, and the options that say which analyses to make of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.loading import load_all


@dataclass(frozen=True, kw_only=True)
class AnalysisOptions:
    """The fields are named as the flags are. Checkpoints store them under these names.

    Attributes:
        analysis: The name or number of the only one that is wanted.
        prior: Pairs of a role and its prior.
        move: Pairs of a move's name and its weight.
        plugin: Paths of plugin files.
    """

    file: str
    analysis: str | None = None
    model: str | None = None
    prior: Sequence[tuple[str, str]] = ()
    branch_prior: str | None = None
    clock: str | None = None
    clock_rates: str | None = None
    moves: str | None = None
    move: Sequence[tuple[str, float]] = ()
    plugin: Sequence[str] = ()
    partitions: str | None = None
    subset_rates: str | None = None
    outgroup: str | None = None
    constraint: str | None = None
    code: str | None = None
    report: str | None = None
    tip_dates: str | None = None
    no_data: bool = False

    def load(self, registry: Registry) -> list[Analysis]:
        return load_all(
            self.file,
            model=self.model,
            priors=dict(self.prior),
            branch_prior=self.branch_prior,
            clock=self.clock,
            clock_rates=self.clock_rates,
            moves=self.moves,
            move_weights=dict(self.move),
            partitions=self.partitions,
            subset_rates=self.subset_rates,
            outgroup=self.outgroup,
            constraint=self.constraint,
            code=self.code,
            report=self.report,
            tip_dates=self.tip_dates,
            no_data=self.no_data,
            only=self.analysis,
            registry=registry,
        )
