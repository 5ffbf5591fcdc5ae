"""Analyses as the Python interface hands them out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from asmc_bridge.analysis import description
from asmc_bridge.output.report import cards


class Analysis(description.Analysis):
    """One that shows itself briefly. It keeps its base's name, since that is part of its digest."""

    def __repr__(self) -> str:
        return cards.analysis_line(self)

    def _repr_html_(self) -> str:
        return cards.analysis_card(self)


@dataclass(frozen=True, eq=False, repr=False)
class StoredAnalysis(Analysis):
    """That of a saved result. It has no matrix, but the `record` that was made of it."""

    record: Mapping[str, Any] = field(default_factory=dict)


def shown(analysis: description.Analysis) -> Analysis:
    return analysis if isinstance(analysis, Analysis) else Analysis(**vars(analysis))
