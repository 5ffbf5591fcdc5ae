"""Cuts data into the subsets of a scheme, and gives each its model."""

import os
import shlex
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from asmc_bridge.analysis.description import Analysis, DataType, Partition, TreeModel
from asmc_bridge.analysis.model_notation import ModelChoice, parse_model
from asmc_bridge.analysis.notation import format_columns
from asmc_bridge.errors import AsmcError, InputError, Location
from asmc_bridge.extension.formats import Alignment, Sequences
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.clocks import clock_parameters
from asmc_bridge.input.matrices import Matrix, Piece, all_taxa, joined, taxon_warnings
from asmc_bridge.input.model_names import model_named
from asmc_bridge.input.models import (
    DEFAULT_MODELS,
    WantedModel,
    has_own_model,
    set_models,
    without_idle_moves,
)
from asmc_bridge.input.schemes.scheme import Scheme, Subset
from asmc_bridge.input.sources import read_file
from asmc_bridge.input.subset_rates import with_scheme_rates
from asmc_bridge.input.text import read_text


def divide(
    analysis: Analysis,
    data: Matrix | None,
    scheme: Scheme,
    wanted: WantedModel,
    registry: Registry,
) -> Analysis:
    """The analysis with the scheme's subsets for its partitions.

    Args:
        data: What the subsets are cut from, unless they name files of their own.
        wanted: Its model replaces the scheme's of its data type or, if it begins with `+`, is
            added to them.
    """
    added = wanted.text if wanted.text and wanted.text.lstrip().startswith("+") else None
    given = wanted.choice() if wanted.text and not added else None
    given_type = model_named(given.name, registry).datatype if given else None
    cutter = _Cutter(data, scheme, Path(analysis.source), registry)
    taxa, partitions = cutter.partitions(
        {s: _likely_type(s, given_type, registry) for s in scheme.subsets}
    )

    # If the user's model suits no subset, giving it to them all makes the error that says so.
    replaced = [s for s, p in partitions.items() if p.datatype == given_type] or list(partitions)
    choices = dict.fromkeys(replaced, given) if given else {}
    own = {
        subset: replace(_choice(subset, partition, added, registry), code=wanted.code)
        for subset, partition in partitions.items()
        if subset not in choices
    }
    warnings = [*scheme.warnings, *cutter.warnings(), *_model_warnings(own, scheme.file)]
    if any(subset.model and not subset.usual_rates for subset in choices):
        warnings.append(f"--model {given} replaces models that {scheme.file} gives")
    if analysis.taxa and taxa != analysis.taxa:
        tree = analysis.tree
        if tree.all_constraints or tree.fixed_tree or (tree.clock and tree.clock.calibrations):
            raise InputError(
                f"its charsets bring other taxa than those of the constraints in {analysis.source}",
                Location(scheme.file),
            )
        outgroup = analysis.taxa[analysis.outgroup]
        analysis = replace(analysis, outgroup=taxa.index(outgroup) if outgroup in taxa else 0)
    if analysis.partitions and has_own_model(analysis, registry):
        warnings.append(f"{scheme.file} replaces the file's partitions, models and their priors")
    divided = replace(
        analysis,
        taxa=taxa,
        partitions=tuple(partitions.values()),
        parameters=clock_parameters(analysis),
        warnings=(*analysis.warnings, *warnings),
    )
    divided = set_models(divided, [own.get(subset, given) for subset in partitions], registry)
    divided = with_scheme_rates(divided, scheme, own)
    return without_idle_moves(analysis, divided)


def gather(analysis: Analysis, scheme: Scheme, registry: Registry) -> Analysis:
    """The analysis with the data of the files that a scheme names, and as yet no models."""
    cutter = _Cutter(None, scheme, Path(analysis.source), registry)
    taxa, partitions = cutter.partitions(dict.fromkeys(scheme.subsets))
    warnings = (*scheme.warnings, *cutter.warnings())
    return replace(analysis, taxa=taxa, partitions=tuple(partitions.values()), warnings=warnings)


def _likely_type(subset: Subset, given: DataType | None, registry: Registry) -> DataType | None:
    """That of its model. Only digits need the user's model to say what they are."""
    with suppress(AsmcError):  # a fault in its model counts only if that is not replaced
        return model_named(parse_model(subset.model or "").name, registry).datatype
    return given if given in ("restriction", "standard") else None


def _choice(
    subset: Subset, partition: Partition, added: str | None, registry: Registry
) -> ModelChoice:
    with _at(subset.location):
        choice = parse_model(
            (subset.model or DEFAULT_MODELS[partition.datatype]) + (added or subset.usual_rates)
        )
        model_named(choice.name, registry)
    # The programs that write these files condition on nothing unless they are told to.
    return replace(choice, conditioned=bool(choice.conditioned)) if subset.model else choice


def _model_warnings(choices: Mapping[Subset, ModelChoice], file: str) -> Iterator[str]:
    chosen = choices.items()
    if unstated := dict.fromkeys(str(choice) for subset, choice in chosen if not subset.model):
        models = " or ".join(unstated)
        yield f"subsets with no model have the default, {models}; --model gives another"
    if usual := dict.fromkeys(str(choice) for subset, choice in chosen if subset.usual_rates):
        yield f"DNA in {file} is given the model {' or '.join(usual)}; --model gives another"
    if any(
        s.model and "+" not in s.model.removesuffix("+F") and s.from_list and not c.categories
        for s, c in chosen
    ):
        yield (
            f"{file} has models in which rates do not vary among sites; RAxML takes that from "
            "its -m, and to add gamma rates here, give --model +G"
        )
    if any(choice.rates or choice.fixed for _, choice in chosen):
        yield f"the values in braces in {file} are fixed, not estimated"
    if any(subset.model and choice.name.casefold() == "mk" for subset, choice in chosen):
        yield (
            "as in MrBayes, each Mk character has the states up to its own highest; IQ-TREE and "
            "RAxML give all of them the same states, so their likelihoods differ"
        )


@contextmanager
def _at(location: Location) -> Iterator[None]:
    try:
        yield
    except AsmcError as error:
        raise type(error)(error.message, error.location or location) from None


class _Cutter:
    """Reads each file once, and lets each site go to one subset.

    The columns of the files are numbered on from one another, in the order of their first use.
    """

    def __init__(
        self, data: Matrix | None, scheme: Scheme, source: Path, registry: Registry
    ) -> None:
        self._data, self._source, self._registry = data, source, registry
        self._file, self._beside = scheme.file, Path(scheme.file).parent
        self._files = {os.path.realpath(data.source): data} if data else {}
        self._taken: dict[Matrix, NDArray[np.bool_]] = {}
        self._offsets: dict[Matrix, int] = {}
        self._warnings: list[str] = []

    def partitions(
        self, wanted: Mapping[Subset, DataType | None]
    ) -> tuple[tuple[str, ...], dict[Subset, Partition]]:
        """All the taxa, and the partition of each subset that has sites."""
        groups = {s: pieces for s, kind in wanted.items() if (pieces := self._cut(s, kind))}
        if not groups:
            raise InputError("all of the subsets' sites are excluded", Location(self._file))
        taxa = all_taxa(list(groups.values()), Location(self._file))
        return taxa, {s: joined(s.name, pieces, taxa, s.location) for s, pieces in groups.items()}

    def _cut(self, subset: Subset, wanted: DataType | None) -> list[Piece]:
        matrices = [self._open(name, subset.location) for name in subset.files]
        if not matrices and self._data is None:
            raise InputError(
                f"{subset.name!r} names no alignment, so this is only a partition file; give the "
                f"alignment first, and then --partitions {shlex.quote(subset.location.file)}",
                subset.location,
            )
        pieces = []
        for matrix in matrices or filter(None, [self._data]):
            offset = self._offsets.setdefault(matrix, sum(len(m.present) for m in self._offsets))
            for taxa, part in matrix.cut(self._take(matrix, subset), wanted, subset.datatype):
                pieces.append(Piece(taxa, replace(part, columns=part.columns + offset)))
        if not pieces:
            self._warnings.append(f"all the sites of {subset.name} are excluded, so it is left out")
        return pieces

    def warnings(self) -> Iterator[str]:
        yield from self._warnings
        if self._data and self._data not in self._taken and not self._source.is_dir():
            yield f"{self._data.source} is not used: every subset is from another file"
        for matrix, taken in self._taken.items():
            if (left := np.flatnonzero(matrix.present & ~taken) + 1).size:
                shown = textwrap.shorten(
                    format_columns(left).replace("/", "\\"), 60, placeholder=" ..."
                )
                yield f"the {left.size} sites of {matrix.source} in no subset are left out: {shown}"
        yield from taxon_warnings({matrix.source: matrix.taxa for matrix in self._taken})

    def _take(self, matrix: Matrix, subset: Subset) -> NDArray[np.bool_]:
        size = len(matrix.present)
        last = max(span[-1] for span in subset.spans(size))
        if last > size and matrix.whole:
            raise InputError(
                f"{subset.name!r} goes up to site {last}, but {matrix.source} has {size} sites",
                subset.location,
            )
        sites = subset.mask(size)
        taken = self._taken.setdefault(matrix, np.zeros(size, dtype=np.bool_))
        if (again := taken & sites).any():
            raise InputError(
                f"site {again.argmax() + 1} is in {subset.name!r} and in a subset before it; "
                "a site can be in only one",
                subset.location,
            )
        taken |= sites
        return sites

    def _open(self, name: str, location: Location) -> Matrix:
        """From the folder that the user named, the working directory, or beside the scheme."""
        places = self._source / Path(name).name, Path(name), self._beside / name
        path = next(filter(os.path.isfile, places), None)
        if path is None:
            raise InputError(
                f"there is no file {name!r} in the working directory or in {self._beside}", location
            )
        key = os.path.realpath(path)
        if key not in self._files:
            content = read_file(path, read_text(path), self._registry)
            if not isinstance(content, Alignment | Sequences):
                if len(content) != 1:
                    raise InputError(
                        "expected one alignment, but it has several analyses", Location(str(path))
                    )
                if has_own_model(content[0], self._registry) or content[0].tree != TreeModel():
                    self._warnings.append(f"only the data of {path} are used, and not its model")
                self._warnings += content[0].warnings
            self._files[key] = Matrix(
                content if isinstance(content, Alignment | Sequences) else content[0], str(path)
            )
        return self._files[key]
