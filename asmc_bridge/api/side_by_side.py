"""Comparing methods, and choosing among models."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from asmc_bridge.analysis.description import Analysis
from asmc_bridge.api.arguments import FilePath, checked, fit_keywords
from asmc_bridge.api.extras import plotly_figures
from asmc_bridge.api.loading import ANALYSIS_KEYWORDS, Sources, name_of
from asmc_bridge.api.notebook import Caller, work_folder
from asmc_bridge.api.result import prior_drawer, with_methods
from asmc_bridge.api.running import SETTINGS_KEYWORDS
from asmc_bridge.errors import AsmcError, InputError
from asmc_bridge.estimators.common.work_counter import Progress
from asmc_bridge.execution.digests import digest
from asmc_bridge.jobs.compare.files import compare_file
from asmc_bridge.jobs.compare.terms import DECIDED, Terms
from asmc_bridge.jobs.select.candidates import Candidates
from asmc_bridge.jobs.select.files import select_among
from asmc_bridge.output.model_text import model_name
from asmc_bridge.output.report import cards
from asmc_bridge.output.report.comparison import comparison_page
from asmc_bridge.output.report.selection import selection_page
from asmc_bridge.result import side_by_side as plain
from asmc_bridge.settings import Settings

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

T = TypeVar("T")


class Comparison(plain.Comparison):
    """Several methods on one analysis."""

    def figures(self) -> "dict[str, Figure]":
        """The report's figures, by name. Those of single runs are of the first that has them."""
        return plotly_figures(comparison_page(self))

    def __repr__(self) -> str:
        return cards.comparison_line(self)

    def _repr_html_(self) -> str:
        return cards.comparison_card(self)


class ModelSelection(plain.ModelSelection):
    """Several models of the same data, from the best down."""

    def figures(self, *, plugins: Iterable[object] = ()) -> "dict[str, Figure]":
        """The report's figures, by name. Those of single runs are the best model's."""
        return plotly_figures(selection_page(self, prior_drawer(plugins)))

    def __repr__(self) -> str:
        return cards.selection_line(self)

    def _repr_html_(self) -> str:
        return cards.selection_card(self)


@checked
def compare(
    analysis: object,
    *,
    methods: Sequence[str] | None = None,
    seconds: float | None = None,
    repeats: int = 3,
    true_tree: FilePath | None = None,
    mrbayes_output: FilePath | None = None,
    output_burn_in: float = 0.25,
    out: FilePath | None = None,
    force: bool = False,
    plugins: Iterable[object] = (),
    progress: Progress | None = None,
    client: object = None,
    check: bool = True,
    **settings: Any,
) -> Comparison:
    """Run several methods with equal effort, as `asmc compare` does.

    Args:
        analysis: An `Analysis`, or anything that `load` takes.
        out: A folder for the command's files, and for the work until then. By default, none.
        settings: As for `run`, but for `method`, `tolerance` and `time_limit`.
    """
    free = {name: kind for name, kind in SETTINGS_KEYWORDS.items() if name not in DECIDED}
    options, fields = fit_keywords(compare, settings, ANALYSIS_KEYWORDS, free)
    fields = {name: value for name, value in fields.items() if value is not None}
    if methods is not None and not methods and mrbayes_output is None:
        raise InputError("methods is empty; name some, such as ['asmc', 'mcmc']")
    terms = Terms(
        methods=methods,
        budget=fields.pop("budget", None),
        seconds=seconds,
        repeats=repeats,
        outputs={} if mrbayes_output is None else {"mrbayes": mrbayes_output},
        output_burn_in=output_burn_in,
    )
    sources = Sources.of({name_of(analysis): analysis}, plugins, options)
    truth = None if true_tree is None else Path(true_tree)
    job = partial(
        compare_file,
        sources,
        terms,
        fields,
        true_tree=truth,
        force=force,
        scheduler=client,
        check=check,
    )
    found = _do(job, out, progress, repr((sources.file, terms, settings)))
    by_name = {
        name: replace(m, runs=tuple(replace(r, result=with_methods(r.result)) for r in m.runs))
        for name, m in found.methods.items()
    }
    return Comparison(**vars(replace(found, methods=by_name)))


@checked
def select(
    analyses: object,
    *,
    models: Sequence[str] = (),
    clocks: Sequence[str] = (),
    out: FilePath | None = None,
    force: bool = False,
    plugins: Iterable[object] = (),
    progress: Progress | None = None,
    client: object = None,
    check: bool = True,
    **settings: Any,
) -> ModelSelection:
    """Rank models of the same data by their marginal likelihoods, as `asmc select` does.

    Args:
        analyses: Anything that `load` takes; a list of such things or of analyses; or a dict of
            analyses by the names that they are to have.
        models: With `clocks`: every combination is tried on each source.
        out: A folder for the command's files, and for the work until then. By default, none.
        settings: As for `run`.
    """
    options, fields = fit_keywords(select, settings, ANALYSIS_KEYWORDS, SETTINGS_KEYWORDS)
    sources = _by_name(analyses)
    candidates = Candidates(
        Sources.of(sources, plugins, options), list(sources), models, [c.casefold() for c in clocks]
    )
    job = partial(
        select_among, candidates, Settings(**fields), force=force, scheduler=client, check=check
    )
    found = _do(job, out, progress, repr((list(sources), models, clocks, settings)))
    ranked = tuple(replace(model, result=with_methods(model.result)) for model in found.models)
    return ModelSelection(**vars(replace(found, models=ranked)))


def _by_name(given: object) -> dict[str, object]:
    """Analyses that share a name, as those of one file do, are named for their models."""
    if isinstance(given, Mapping):
        names, sources = list(map(str, given)), list(given.values())
    else:
        sources = list(given) if isinstance(given, list | tuple) else [given]
        plain_names = list(map(name_of, sources))
        names = [
            model_name(source)
            if isinstance(source, Analysis) and plain_names.count(name) > 1
            else name
            for name, source in zip(plain_names, sources, strict=True)
        ]
    if not names:
        raise InputError("there is nothing to select among; give a file, or a list of analyses")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two are called {twice[0]}; give a dict of analyses by their names")
    return {
        name: replace(source, name=name) if isinstance(source, Analysis) else source
        for name, source in zip(names, sources, strict=True)
    }


class _Keeper(Caller):
    """Holds on to the outcome, whether or not its files could be written."""

    outcome: Any = None

    def concluded(self, outcome: object) -> None:
        self.outcome = outcome


def _do(job: Callable[..., T], out: FilePath | None, progress: Progress | None, call: str) -> T:
    """`call` finds interrupted work again. It need not be exact, as each run has its own digest."""
    keeper = _Keeper(progress)
    if out is not None:
        return job(keeper, out=Path(out))
    with work_folder(digest(call)) as folder:
        try:
            return job(keeper, out=folder)
        except AsmcError:
            if keeper.outcome is None:
                raise
            return keeper.outcome  # only the files failed, and nobody asked for them
