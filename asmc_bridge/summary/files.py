"""What `asmc summarise` finds in the files of another program's runs."""

from dataclasses import dataclass

from asmc_bridge.summary.chains import SplitAgreement
from asmc_bridge.summary.parameters import ParameterTable
from asmc_bridge.summary.trees import TreeSummary


@dataclass(frozen=True)
class SampleFile:
    """One run's trees or parameter values: how many there are, and how many were dropped."""

    path: str
    samples: int
    burn_in: int

    @property
    def kept(self) -> int:
        return self.samples - self.burn_in


@dataclass(frozen=True, eq=False, kw_only=True)
class FileSummary:
    """The runs pooled, and how well they agree.

    Attributes:
        parameters: Its draws are those of `parameter_files`, end to end. It is empty without any.
        agreement: `None` for a single run.
        psrf: The potential scale reduction factor of each continuous parameter.
    """

    tree_files: tuple[SampleFile, ...]
    parameter_files: tuple[SampleFile, ...]
    trees: TreeSummary
    parameters: ParameterTable
    agreement: SplitAgreement | None
    psrf: dict[str, float | None]
    warnings: tuple[str, ...] = ()

    @property
    def diagnostics(self) -> dict[str, float]:
        """Those that are known, of `min_ess`, `max_psrf`, `asdsf` and `max_sdsf`."""
        figures = {
            "min_ess": min(filter(None, self.parameters.ess.values()), default=None),
            "max_psrf": max(filter(None, self.psrf.values()), default=None),
            "asdsf": self.agreement.asdsf if self.agreement else None,
            "max_sdsf": self.agreement.max_sdsf if self.agreement else None,
        }
        return {name: value for name, value in figures.items() if value is not None}
