"""Every hook. Each returns named things, and is called once, when the first is needed.

No hook is called during sampling: hooks choose, and compiled code runs.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from asmc_bridge.extension.clocks import AgePrior, RatePrior
    from asmc_bridge.extension.evaluators import Evaluator, TreeEvaluator
    from asmc_bridge.extension.formats import Exporter, ObjectReader, Reader, SampleReader, Writer
    from asmc_bridge.extension.models import BranchPrior, Prior, SubstitutionModel
    from asmc_bridge.extension.moves import Move, MoveSet
    from asmc_bridge.extension.programs import Program
    from asmc_bridge.extension.suffixes import Expansion, RateModel

PROJECT = "asmc_bridge"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def asmc_evaluators() -> Iterable[Evaluator | TreeEvaluator]:
    """Ways to compute the likelihood, chosen with `--likelihood`."""


@hookspec
def asmc_moves() -> Iterable[Move]:
    """Metropolis-Hastings moves, used by move sets and by `--move`."""


@hookspec
def asmc_move_sets() -> Iterable[MoveSet]:
    """Weighted selections of moves, chosen with `--moves`."""


@hookspec
def asmc_substitution_models() -> Iterable[SubstitutionModel]:
    """Reversible substitution models, chosen with `--model`."""


@hookspec
def asmc_model_suffixes() -> Iterable[Expansion | RateModel]:
    """What may follow a substitution model's name in `--model`, as `+M3` does."""


@hookspec
def asmc_priors() -> Iterable[Prior]:
    """Priors on model parameters."""


@hookspec
def asmc_branch_priors() -> Iterable[BranchPrior]:
    """Priors on a tree's branch lengths."""


@hookspec
def asmc_age_priors() -> Iterable[AgePrior]:
    """Priors on the node ages of clock trees, chosen with `--clock`."""


@hookspec
def asmc_rate_priors() -> Iterable[RatePrior]:
    """Relaxed clocks, chosen with `--clock-rates`."""


@hookspec
def asmc_readers() -> Iterable[Reader | ObjectReader]:
    """Formats that hold an alignment or whole analyses."""


@hookspec
def asmc_writers() -> Iterable[Writer]:
    """Files to add to every result's folder."""


@hookspec
def asmc_exporters() -> Iterable[Exporter]:
    """Formats that `asmc convert --to` can write an analysis in."""


@hookspec
def asmc_sample_readers() -> Iterable[SampleReader]:
    """Formats of trees and parameter values that `asmc score` can read."""


@hookspec
def asmc_programs() -> Iterable[Program]:
    """Outside programs that `asmc compare --methods` can run beside our own methods."""
