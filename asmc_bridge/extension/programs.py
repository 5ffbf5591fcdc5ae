"""What plugins hand over so that `asmc compare` can set another program beside our methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.arguments import explained
from asmc_bridge.extension.formats import Draw


@explained
@dataclass(frozen=True, eq=False, kw_only=True)
class ProgramRun:
    """What one run of a program found.

    Attributes:
        chains: For each independent chain, its posterior draws after burn-in.
        seconds: NaN if it is not known.
        note: What the program did, as a sentence for the reader of the comparison.
        log_likelihoods: The program's own, for all the draws in order. If they are given, the
            host warns when they differ from ours.
    """

    chains: Sequence[Sequence[Draw]]
    proposals: int
    seconds: float
    log_marginal_likelihood: float | None = None
    note: str = ""
    version: str | None = None
    log_likelihoods: Sequence[float] | None = None
    warnings: tuple[str, ...] = ()


@explained
@dataclass(frozen=True)
class Program:
    """An outside program, which `asmc compare --methods` then knows by name.

    Attributes:
        run: Is given the analysis, the number of proposals to make, and a positive 31-bit seed.
        check: Is called before anything runs, and raises if `run` could not do the analysis.
        read: Given the analysis, a path and the share to drop as burn-in, returns the runs that
            the user has already made.
    """

    hook: ClassVar[str] = "asmc_programs"

    name: str
    run: Callable[[Analysis, int, int], ProgramRun]
    check: Callable[[Analysis], object] | None = None
    read: Callable[[Analysis, Path, float], Sequence[ProgramRun]] | None = None
