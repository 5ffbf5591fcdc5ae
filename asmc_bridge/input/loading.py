"""From a file or a library's alignment, and the user's options, to checked analyses."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from asmc_bridge.analysis import toml
from asmc_bridge.analysis.characters import any_state
from asmc_bridge.analysis.description import Analysis, MoveSetting, with_warning
from asmc_bridge.analysis.notation import parse_model
from asmc_bridge.analysis.validation import validate
from asmc_bridge.errors import AsmcError, InputError, Location, PluginError
from asmc_bridge.extension.formats import Alignment, ObjectReader, Reader, Sequences
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input import assembly
from asmc_bridge.input.clocks import clock_roles, with_clock
from asmc_bridge.input.sequences import encode_sequences
from asmc_bridge.input.text import read_text
from asmc_bridge.trees.rooting import assemble

_Content = Sequence[Analysis] | Alignment | Sequences


def load_all(
    source: object,
    *,
    model: str | None = None,
    priors: Mapping[str, str] | None = None,
    branch_prior: str | None = None,
    clock: str | None = None,
    clock_rates: str | None = None,
    moves: str | None = None,
    move_weights: Mapping[str, float] | None = None,
    registry: Registry,
) -> list[Analysis]:
    """Every analysis in a source, with the options applied to each; see `api.load_all`."""
    if isinstance(source, str | os.PathLike):
        origin, name = os.fspath(source), _analysis_name(Path(source))
        content = _read_file(Path(source), registry)
    else:
        origin, name = type(source).__name__, "alignment"
        content = _read_object(source, registry)

    choice = None if model is None else parse_model(model)
    if isinstance(content, Sequences):
        wanted = registry.models.get(choice.name).datatype if choice else None
        content = encode_sequences(content, origin, wanted)
    if isinstance(content, Alignment):
        analyses = [assembly.from_alignment(content, name, origin, choice, registry)]
    else:
        analyses = [replace(analysis, source=analysis.source or origin) for analysis in content]
        if not analyses:
            raise InputError("the file describes no analysis", Location(origin))
        if choice:
            analyses = [assembly.with_model(analysis, choice, registry) for analysis in analyses]

    priors_are_the_files = not isinstance(content, Alignment) and choice is None
    weights = tuple(MoveSetting(move, weight) for move, weight in (move_weights or {}).items())
    loaded = []
    for analysis in analyses:
        stated = set(clock_roles(analysis))
        if priors_are_the_files:
            stated |= {parameter.role.lower() for parameter in analysis.parameters}
        if clock is not None or clock_rates is not None:
            changed = with_clock(analysis, clock, clock_rates, registry)
            analysis = assembly.without_idle_moves(analysis, changed)
        for key, text in (priors or {}).items():
            warn = assembly.role_named(key) in stated
            analysis = assembly.with_priors(analysis, {key: text}, registry, warn=warn)
        if branch_prior is not None:
            analysis = assembly.with_branch_prior(analysis, branch_prior, registry)
        if moves is not None:
            analysis = _with_move_set(analysis, moves)
        analysis = replace(analysis, move_settings=analysis.move_settings + weights)
        validate(analysis)
        loaded.append(_renumber_fixed_tree(_warn_of_empty_taxa(analysis)))
    return loaded


def _with_move_set(analysis: Analysis, move_set: str) -> Analysis:
    """The file's weights are relative to those of its own set, so mean nothing in another."""
    if analysis.move_settings and move_set.casefold() != analysis.move_set.casefold():
        names = ", ".join(dict.fromkeys(setting.name for setting in analysis.move_settings))
        warning = (
            f"the move set {move_set} replaces the file's, {analysis.move_set}, "
            f"so the file's settings for {names} are dropped"
        )
        analysis = with_warning(replace(analysis, move_settings=()), warning)
    return replace(analysis, move_set=move_set)


def _warn_of_empty_taxa(analysis: Analysis) -> Analysis:
    blank = [(p.characters == any_state(p.datatype)).all(axis=1) for p in analysis.partitions]
    names = [analysis.taxa[taxon] for taxon in np.flatnonzero(np.all(blank, axis=0))]
    warning = (
        f"there are only gaps and missing data for {', '.join(names)}; such a taxon can go "
        "anywhere in the tree, which lowers the support of every split"
    )
    # With no data at all the prior is what is wanted. A converted file has the warning already.
    if len(names) in (0, len(analysis.taxa)) or warning in analysis.warnings:
        return analysis
    return with_warning(analysis, warning)


def _read_file(path: Path, registry: Registry) -> _Content:
    text = read_text(path)
    if toml.recognises(text):
        return toml.loads(text, str(path))
    readers = [reader for reader in registry.readers if isinstance(reader, Reader)]
    if (content := _try_readers(readers, (path, text), registry)) is not None:
        return content
    start = text.lstrip().partition("\n")[0][:40]
    formats = ", ".join([*(reader.name for reader in readers), "analysis.toml"])
    raise InputError(
        f"the format is not recognised: the file begins {start!r}; the formats are {formats}"
        + "".join(f"\n{failure}" for failure in registry.failures),
        Location(str(path)),
    )


def _read_object(source: object, registry: Registry) -> _Content:
    offered: list[object] = list(registry.readers)
    readers = [reader for reader in offered if isinstance(reader, ObjectReader)]
    if (content := _try_readers(readers, (source,), registry)) is not None:
        return content
    raise InputError(
        f"cannot load an analysis from a {type(source).__name__}; give the path of a file, "
        f"or an alignment from: {', '.join(reader.name for reader in readers)}"
    )


def _try_readers(
    readers: Sequence[Reader | ObjectReader], arguments: tuple[Any, ...], registry: Registry
) -> _Content | None:
    """Read with the first reader that recognises the last argument: a text or an object."""
    for reader in readers:
        recognised = False
        try:
            if recognised := reader.recognises(arguments[-1]):
                return reader.read(*arguments)
        except (AsmcError, MemoryError):
            raise
        except Exception as error:
            failure = (
                f"the reader {reader.name!r} of the plugin {registry.readers.origin(reader.name)} "
                f"failed: {type(error).__name__}: {error}"
            )
            if recognised:
                raise PluginError(failure) from error
            # A reader that cannot even look at the input must not stop one that can read it.
            registry.failures.append(failure)
    return None


def _analysis_name(path: Path) -> str:
    stem = Path(path.name.removesuffix(".gz")).stem
    return re.sub(r"[^\w.+-]+", "_", stem).strip("._") or "alignment"


def _renumber_fixed_tree(analysis: Analysis) -> Analysis:
    """Number its nodes by its shape alone, so that no result depends on how it was written."""
    tree = analysis.tree.fixed_tree
    if tree is None:
        return analysis
    clades = tree.clades()
    children = [sorted(nodes, key=clades.__getitem__) for nodes in tree.children()]
    tips = {taxon: taxon for taxon in range(tree.taxa)}
    tree = assemble(children, tree.lengths, len(children) - 1, tips)
    return replace(analysis, tree=replace(analysis.tree, fixed_tree=tree))
