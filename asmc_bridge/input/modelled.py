"""From a file, a folder or a library's alignment to analyses that have subsets and models."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asmc_bridge.analysis.description import Analysis, with_warning
from asmc_bridge.errors import AsmcError, InputError, Location
from asmc_bridge.extension.formats import Alignment, Sequences
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.folders import folder_scheme
from asmc_bridge.input.matrices import Matrix
from asmc_bridge.input.model_names import model_named
from asmc_bridge.input.models import WantedModel, from_alignment, has_own_model, with_model
from asmc_bridge.input.schemes.reading import is_scheme_alone, read_scheme, scheme_within
from asmc_bridge.input.schemes.scheme import Scheme
from asmc_bridge.input.sequences import SymbolTable
from asmc_bridge.input.sources import read_file, read_object
from asmc_bridge.input.subsets import divide, gather
from asmc_bridge.input.text import read_text


class Modelled(NamedTuple):
    analysis: Analysis
    priors_are_the_files: bool = False


def modelled_analyses(
    source: object,
    only: str | None,
    model: str | None,
    code: str | None,
    partitions: str | os.PathLike[str] | None,
    registry: Registry,
) -> list[Modelled]:
    """The arguments are those of `load_all`."""
    scheme, wanted = None, WantedModel(model, code)
    if partitions is not None:
        scheme = read_scheme(read_text(partitions), os.fspath(partitions), registry)
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        blank = Analysis(_analysis_name(path), (), (), source=os.fspath(source))
        text = "" if os.path.isdir(path) else read_text(path)  # noqa: PTH112 (it never raises)
        if not text or is_scheme_alone(text):
            return [Modelled(_of_files(_choose([blank], only)[0], text, scheme, wanted, registry))]
        try:
            content = read_file(path, text, registry)
        except AsmcError as error:
            content, only = [_despite(error, only)], None
    else:
        blank, text = Analysis("alignment", (), (), source=type(source).__name__), ""
        content = read_object(source, registry)

    if isinstance(content, Alignment | Sequences):
        return [
            Modelled(_of_alignment(_choose([blank], only)[0], content, scheme, wanted, registry))
        ]
    if not content:
        raise InputError("the file describes no analysis", Location(blank.source))
    analyses = [replace(each, source=each.source or blank.source) for each in content]
    within = None if scheme else scheme_within(text, blank.source, registry)
    return [
        _of_analysis(each, scheme, within, wanted, registry) for each in _choose(analyses, only)
    ]


def _of_files(
    blank: Analysis, text: str, scheme: Scheme | None, wanted: WantedModel, registry: Registry
) -> Analysis:
    """Of a folder, or of the `text` of a partition file whose charsets name alignments."""
    if scheme and all(subset.files for subset in scheme.subsets):
        return divide(blank, None, scheme, wanted, registry)
    own = (
        read_scheme(text, blank.source, registry)
        if text
        else folder_scheme(Path(blank.source), registry)
    )
    if scheme is None:
        return divide(blank, None, own, wanted, registry)
    whole = gather(blank, own, registry)
    return divide(
        replace(whole, partitions=()), Matrix(whole, blank.source), scheme, wanted, registry
    )


def _of_alignment(
    blank: Analysis,
    content: Alignment | Sequences,
    scheme: Scheme | None,
    wanted: WantedModel,
    registry: Registry,
) -> Analysis:
    if scheme:
        return divide(blank, Matrix(content, blank.source), scheme, wanted, registry)
    choice = wanted.choice()
    if isinstance(content, Sequences):
        datatype = model_named(choice.name, registry).datatype if choice else None
        content = SymbolTable(content, blank.source).encode(datatype)
    return from_alignment(content, blank.name, blank.source, choice, registry)


def _of_analysis(
    analysis: Analysis,
    scheme: Scheme | None,
    within: Scheme | None,
    wanted: WantedModel,
    registry: Registry,
) -> Modelled:
    """`within` is the file's own scheme, which gives way to any other word on the model."""
    if within:
        stated = any(note.command in ("lset", "prset") for note in analysis.notes)
        if wanted.text is None and not stated and not has_own_model(analysis, registry):
            scheme = within
        else:
            analysis = with_warning(
                analysis,
                f"{within.subsets[0].location}: the models in this charpartition are not used, as "
                f"others are given; to use them, give --partitions {shlex.quote(within.file)}",
            )
    if scheme:
        return Modelled(
            divide(analysis, Matrix(analysis, analysis.source), scheme, wanted, registry)
        )
    if choice := wanted.choice():
        return Modelled(with_model(analysis, choice, registry))
    return Modelled(analysis, priors_are_the_files=True)


def _choose(analyses: Sequence[Analysis], only: str | None) -> Sequence[Analysis]:
    if only is None:
        return analyses
    for number, analysis in enumerate(analyses, 1):
        if only in (analysis.name, str(number)):
            return [analysis]
    names = ", ".join(analysis.name for analysis in analyses)
    raise InputError(f"{analyses[0].source} has no analysis {only!r}; it has: {names}")


def _despite(error: AsmcError, only: str | None) -> Analysis:
    """The analysis that is wanted, if a reader's error says that the fault is not in that one."""
    outcomes: Mapping[str, Analysis | AsmcError] = getattr(error, "analyses", {})
    for number, (name, outcome) in enumerate(outcomes.items(), 1):
        if only in (name, str(number)):
            if isinstance(outcome, AsmcError):
                raise outcome from None
            return with_warning(outcome, f"another part of the file cannot be run: {error}")
    raise error


def _analysis_name(path: Path) -> str:
    stem = Path(path.absolute().name.removesuffix(".gz")).stem
    return re.sub(r"[^\w.+-]+", "_", stem).strip("._") or "alignment"
