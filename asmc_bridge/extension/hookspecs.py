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
    """Ways to compute the likelihood, chosen with `--likelihood`.

    It is called when `--likelihood` is looked up. `refuses(patterns)` runs once for each block
    of data, and says why it cannot be evaluated. A `TreeEvaluator` is a plain function of a
    whole tree, called on every proposal. An `Evaluator` opens a `Kernel` of compiled buffer
    operations for each thread and block, and is updated incrementally.
    `asmc check-likelihood NAME` compares either kind with the numpy twin; see
    [Likelihood](likelihood.md). A clock tree arrives as an unrooted one with an extra tip,
    number 0, that hangs from the root and has no data. Its row is in the patterns, so an
    evaluator needs no code for it. Under `+R`, `process.weights` holds the probabilities of the
    rates, and is otherwise empty; only an evaluator with `weighs_rates=True` is given such a
    model. Likewise, only one with `mixes_matrices=True` is given an expansion, whose categories
    have their own `process.matrices`, and only one with `chains_rates=True` is given rates that
    follow one another along `patterns.sequence`.
    """


@hookspec
def asmc_moves() -> Iterable[Move]:
    """Metropolis-Hastings moves, used by move sets and by `--move`.

    It is called when the moves of a run are chosen, before sampling.
    """


@hookspec
def asmc_move_sets() -> Iterable[MoveSet]:
    """Weighted selections of moves, chosen with `--moves`.

    It is called when `--moves` is looked up. `choose(analysis, free)` then runs once, with the
    free parameters and their supports, and returns
    `Weighted(move, weight, parameter=None, fitted_weight=None, step=None)` entries. A `mixture`
    picks one move at each step of the tour; a `cycle` runs each in turn.
    """


@hookspec
def asmc_substitution_models() -> Iterable[SubstitutionModel]:
    """Reversible substitution models, chosen with `--model`.

    It is called when `--model` is looked up. `fill(values, exchangeabilities, frequencies)` is
    compiled, and runs whenever a parameter changes. It gets the parameters' values end to end,
    then any `constants`, and overwrites the upper triangle by rows and the frequencies, which
    both arrive equal. The host scales the matrix and adds [the suffixes](models.md). The
    parameters get moves, a fitted reference, summaries and `--prior ROLE=…` from their priors.
    """


@hookspec
def asmc_model_suffixes() -> Iterable[Expansion | RateModel]:
    """What may follow a substitution model's name in `--model`, as `+M3` does.

    It is called when a model is looked up. Each is a suffix to any substitution model, as `+M3`
    and `+LN` are. An `Expansion` gives classes of site their own matrices, and may add `hidden`
    states or make one state of `width` columns, up to 63 states. Its compiled
    `fill(values, exchangeabilities, frequencies, classes)` gets the substitution model's matrix,
    and the host scales what it writes. A `RateModel` takes the place of `+G`.
    """


@hookspec
def asmc_priors() -> Iterable[Prior]:
    """Priors on model parameters.

    It is called before sampling, if there is a free parameter. `support(arguments, size)` runs
    once, and raises `ValueError` for wrong arguments. `draw(generator, arguments, shape)` gives
    the exact draws that annealing starts from. `log_density(values, arguments)` is compiled and
    runs on every proposal. It must be normalised, or log Z is wrong.
    """


@hookspec
def asmc_branch_priors() -> Iterable[BranchPrior]:
    """Priors on a tree's branch lengths.

    It is called before sampling. `check(arguments)` runs once.
    `draw(generator, arguments, count, taxa)` gives exact draws, with the terminal branches
    first. `log_density(branches, arguments)` is compiled and normalised. `branches` has `taxa`,
    the sums `terminal`, `internal`, `log_terminal` and `log_internal`, and `lengths`, which
    lists each branch twice.
    """


@hookspec
def asmc_age_priors() -> Iterable[AgePrior]:
    """Priors on the node ages of clock trees, chosen with `--clock`.

    It is called before sampling a clock tree. An age prior is on the ages of the `taxa - 1`
    inner nodes; the host makes every order of joining that meets the constraints equally likely.
    `draw(generator, values, root_ages, taxa)` gives a row of exact draws for each row of its
    parameters' values. `log_density(ages, values)` is compiled, and is the density of the sorted
    ages. They arrive in any order but for the root's, which is last.
    """


@hookspec
def asmc_rate_priors() -> Iterable[RatePrior]:
    """Relaxed clocks, chosen with `--clock-rates`.

    It is called before sampling under a relaxed clock. Branch rates are independent and have
    mean 1. A branch's span is its duration times the clock rate.
    `draw(generator, values, spans)` gives an exact draw for each span.
    `log_density(rate, span, values)` is compiled and normalised. `variance(span, values)` is
    compiled, and the fitted reference starts from it. `low` and `high` cut rates off, and the
    host then normalises the joint prior. `draw` may be `None`.

    Rates may instead sit on nodes, and a branch then has the mean of its ends. For that, give no
    `draw` or `log_density`, but a compiled `log_inherited(rate, above, span, values)`: the
    density of a node's rate, whose mean is its parent's. A prior with both densities needs a
    compiled `inherits(values)`, which is 1.0 where that one applies.
    """


@hookspec
def asmc_readers() -> Iterable[Reader | ObjectReader]:
    """Formats that hold an alignment or whole analyses.

    It is called when input is loaded. The first reader, by name, whose `recognises(text)` is
    true gets `read(path, text)`, and returns `Sequences`, an `Alignment` or a list of
    `Analysis`. An `ObjectReader` does the same for an object given to `load`. The host holds
    `Sequences` to the [limits](limits.md). A reader that builds its own matrix first calls
    `check_matrix(taxa, sites, location)`, which refuses one past `MAX_TAXA`, `MAX_SITES` or the
    memory. If its `UnsupportedError` has `notes`, a tuple of `CommandNote`, `asmc convert`
    prints them. If its error has `analyses`, a dict by name of each analysis or its own error,
    `--analysis` can still run a sound one.
    """


@hookspec
def asmc_writers() -> Iterable[Writer]:
    """Files to add to every result's folder.

    It is called when a result is saved. `write(result)` returns the text of each file to add to
    the folder, by name.
    """


@hookspec
def asmc_exporters() -> Iterable[Exporter]:
    """Formats that `asmc convert --to` can write an analysis in.

    It is called by `asmc convert --to NAME`. `export(analyses)` returns the text of one file.
    """


@hookspec
def asmc_sample_readers() -> Iterable[SampleReader]:
    """Formats of trees and parameter values that `asmc score` can read.

    It is called by `asmc score`. If `recognises(text)` is true of the tree file,
    `read(analysis, tree_files, parameter_file)` returns the draws to score.
    """


@hookspec
def asmc_programs() -> Iterable[Program]:
    """Outside programs that `asmc compare --methods` can run beside our own methods.

    It is called by [`asmc compare`](comparing.md), whose `--methods` then takes the program's
    name. `run(analysis, budget, seed)` makes `budget` proposals, and returns a `ProgramRun`:
    draws after burn-in for each chain, the cost, and log Z if there is one. The host scores and
    summarises the draws as it does its own. The optional `check(analysis)` raises before
    anything runs, and `read(analysis, path, burn_in)` returns runs that were made earlier.
    """
