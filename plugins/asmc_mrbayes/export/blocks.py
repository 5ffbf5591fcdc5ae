"""The data, trees and mrbayes blocks of an analysis."""

import itertools
import re
from collections.abc import Iterator, Sequence

import numpy as np

from asmc_bridge.plugin import Analysis, Constraint, Distribution, Parameter, Partition, Tree
from asmc_bridge.plugin.formats import Exporter, decode, format_columns, format_distribution
from asmc_bridge.plugin.trees import format_newick
from asmc_mrbayes.commands.fixed_clock import fixed_clock_tree
from asmc_mrbayes.commands.models import CODINGS, STANDARD_CODINGS
from asmc_mrbayes.commands.parameters import WITH_EQUAL_FREQUENCIES, WITH_FREE_FREQUENCIES
from asmc_mrbayes.commands.priors import AAMODELS
from asmc_mrbayes.commands.site_models import ROLES
from asmc_mrbayes.export.clock import calibration_commands, clock_commands
from asmc_mrbayes.export.refusal import lacks
from asmc_mrbayes.export.site_models import (
    base_model,
    pairs_command,
    rate_options,
    site_prior,
    suffix_commands,
)
from asmc_mrbayes.samples.characters import is_character
from asmc_mrbayes.samples.coordinates import branch_set_users, users
from asmc_mrbayes.samples.names import plain_names

_NST = {
    model: nst
    for models in (WITH_FREE_FREQUENCIES, WITH_EQUAL_FREQUENCIES)
    for nst, model in models.items()
}
_PROTEIN_MODELS = ["AA-GTR" if name == "GTR" else name for name in AAMODELS]
_CODING_NAMES = {kinds: name for name, kinds in CODINGS.items()}
_DEFAULT_CODINGS = {"Binary": "noabsencesites", "Mk": "variable"}
#: For each role, its option of `prset` and the priors that MrBayes allows there.
_PRIORS = {
    "tratio": ("tratiopr", ("betaprime", "fixed")),
    "revmat": ("revmatpr", ("dirichlet", "fixed")),
    "aarevmat": ("aarevmatpr", ("dirichlet", "fixed")),
    "statefreq": ("statefreqpr", ("dirichlet", "fixed")),
    "shape": ("shapepr", ("exponential", "uniform", "fixed")),
    "pinvar": ("pinvarpr", ("uniform", "fixed")),
    "ratemultiplier": ("ratepr", ("dirichlet",)),
    "aamodel": ("aamodelpr", ("categorical",)),
}
_BRANCH_PRIORS = ("exponential", "uniform", "gammadir", "invgammadir", "twoexp")
_MOST_STATES = 10
# MrBayes refuses a word of 100,000 characters, so rows are broken with blanks.
_RUN = re.compile(r"(?:\{[^}]*\}|.){1,1000}")


def _export(analyses: Sequence[Analysis]) -> str:
    lines = ["#NEXUS"]
    for analysis in analyses:
        lines += _blocks(analysis, _running(analysis, len(analyses) > 1), len(analyses) > 1)
    return "\n".join(lines) + "\n"


def definition(analysis: Analysis) -> str:
    """A file with the data and the model, and no command that runs them."""
    return "\n".join(["#NEXUS", *_blocks(analysis, [], one_of_several=False), ""])


def _blocks(analysis: Analysis, running: Sequence[str], one_of_several: bool) -> Iterator[str]:
    clock = analysis.tree.clock
    *names, spare = plain_names([*analysis.taxa, "state counts"])
    highest = _highest_states(analysis)
    yield from _block("data", _data(analysis, names, {spare: highest} if highest else {}))
    if tree := analysis.tree.fixed_tree:
        numbers = [str(taxon + 1) for taxon in range(len(names))]
        if clock:
            bare = Tree(tree.parents, np.full_like(tree.lengths, np.nan))
            tree = fixed_clock_tree(analysis) or bare
        rooting = "[&R]" if clock else "[&U]"
        trees = (
            f"tree given{s + 1} = {rooting} {format_newick(tree, numbers, branch_set=s)}"
            for s in range(len(tree.lengths))
        )
        table = ", ".join(map("{} {}".format, numbers, names))
        yield from _block("trees", [f"translate {table};", *trees])

    # Without nowarnings, MrBayes stops to ask before the next matrix, or a coalescent.
    asks = one_of_several or (clock is not None and clock.root_age is None)
    commands = ["set autoclose=yes" + " nowarnings=yes" * asks + ";"]
    if highest:
        commands += ["[This taxon only gives each character its number of states.]"]
        commands += [f"delete {spare};"]
    commands += [f"outgroup {names[analysis.outgroup]};", *_partitioning(analysis)]
    commands += pairs_command(_spans(analysis))
    for index, partition in enumerate(analysis.partitions):
        commands += _model(analysis, partition, _apply_to(analysis, [index]))
    for parameter in _substitution_parameters(analysis):
        if option := _prior(analysis, parameter):
            commands.append(f"prset {_apply_to(analysis, users(analysis, parameter))}{option};")
    commands += [*_coding(analysis), *_links(analysis), *_tree_priors(analysis, names)]
    if analysis.move_settings:
        commands.append("[The settings of moves were left out; they do not change the model.]")
    yield from _block("mrbayes", [*commands, *running])


def _running(analysis: Analysis, one_of_several: bool) -> list[str]:
    commands = []
    if stones := analysis.stepping_stone:
        commands.append(
            f"ssp nsteps={stones.steps} alpha={stones.alpha!r} burninss={-round(stones.burn_in)} "
            f"fromprior={'yes' if stones.from_prior else 'no'};"
        )
    generations = stones.generations if stones else 1_000_000
    filename = f" filename={plain_names([analysis.name])[0]}" * one_of_several
    commands += [f"mcmc ngen={generations}{filename};", "sump;"]
    if analysis.tree.clock and analysis.tree.clock.rates.lower() == "cpp":
        return [*commands, "[sumt cannot read the trees of this clock; asmc summarise can.]"]
    return [*commands, f"sumt contype={analysis.consensus};"]


def _substitution_parameters(analysis: Analysis) -> list[Parameter]:
    timed = analysis.tree.clock.parameters.values() if analysis.tree.clock else ()
    return [parameter for parameter in analysis.parameters if parameter.name not in timed]


def _block(name: str, lines: Iterator[str] | list[str]) -> list[str]:
    return ["", f"begin {name};", *(f"    {line}" for line in lines), "end;"]


def _data(analysis: Analysis, names: Sequence[str], extra: dict[str, str]) -> Iterator[str]:
    """The partitions' sites are written one after another; excluded ones are gone."""
    spans = []
    for datatype, group in itertools.groupby(_spans(analysis), lambda span: span[0].datatype):
        _, firsts, lasts = zip(*group, strict=True)
        spans.append((datatype, f"{datatype}:{firsts[0]}-{lasts[-1]}"))
    kind = spans[0][0] if len(spans) == 1 else f"mixed({','.join(text for _, text in spans)})"
    pieces = zip(*map(_rows, analysis.partitions), strict=True)
    rows = dict(zip(names, map("".join, pieces), strict=True)) | extra
    width = max(map(len, rows))
    for taxon, name in zip(analysis.taxa, names, strict=True):
        if taxon != name:
            # Even in a comment, MrBayes reads nothing but ASCII.
            escaped = re.sub(r"[][]", " ", taxon).encode("ascii", "backslashreplace").decode()
            yield f"[{name} stands for {escaped}]"
    yield f"dimensions ntax={len(rows)} nchar={analysis.sites};"
    yield f"format datatype={kind} missing=? gap=-;"
    yield "matrix"
    yield from (f"{name:{width}}  {' '.join(_RUN.findall(row))}" for name, row in rows.items())
    yield ";"


def _rows(partition: Partition) -> list[str]:
    """MrBayes gives identical columns the states and the ordering of the first of them."""
    if partition.state_counts is not None and partition.ordered is not None:
        counts = partition.state_counts
        cells = np.where(partition.characters == (1 << counts) - 1, 0, partition.characters)
        typed = np.vstack([cells, counts, partition.ordered & (counts > 2)])
        if np.unique(typed, axis=1).shape[1] > np.unique(cells, axis=1).shape[1]:
            raise lacks("identical characters that differ in their ordering or number of states")
    return decode(partition)


def _spans(analysis: Analysis) -> Iterator[tuple[Partition, int, int]]:
    """Each partition with its first and last columns in the matrix that is written."""
    last = 0
    for partition in analysis.partitions:
        yield partition, last + 1, (last := last + partition.sites)


def _highest_states(analysis: Analysis) -> str | None:
    """A row with each standard character's last state, if MrBayes could not otherwise tell it.

    MrBayes counts a character's states up to the highest that it sees, in deleted taxa too.
    """
    row, needed = "", False
    for partition in analysis.partitions:
        if (counts := partition.state_counts) is None:
            row += "?" * partition.sites
            continue
        if counts.max() > _MOST_STATES:
            raise lacks(f"characters with more than {_MOST_STATES} states")
        cells = partition.characters
        shown = ((cells >> (counts - 1) == 1) & (cells != (1 << counts) - 1)).any(axis=0)
        needed |= bool((~shown & (counts > 2)).any())
        row += "".join(map(str, counts - 1))
    return row if needed else None


def _partitioning(analysis: Analysis) -> Iterator[str]:
    for partition, first, _ in _spans(analysis):
        if partition.ordered is not None and partition.ordered.any():
            ranges = format_columns(first + np.flatnonzero(partition.ordered)).replace("/", "\\")
            yield f"ctype ordered: {ranges};"
    if len(analysis.partitions) > 1:
        names = _set_names([partition.name for partition in analysis.partitions])
        for name, (_, first, last) in zip(names, _spans(analysis), strict=True):
            yield f"charset {name} = {first}-{last};"
        yield f"partition converted = {len(names)}: {', '.join(names)};"
        yield "set partition=converted;"


def _set_names(names: Sequence[str]) -> list[str]:
    """Names for sets, which must not read as a number or as the word for everything."""
    return plain_names([re.sub(r"(?i)^(?![a-z])|^(?=all?$|a$)", "set_", name) for name in names])


def _apply_to(analysis: Analysis, partitions: Sequence[int]) -> str:
    return f"applyto={_numbers(partitions)} " if len(analysis.partitions) > 1 else ""


def _numbers(partitions: Sequence[int]) -> str:
    return f"({','.join(str(index + 1) for index in partitions)})"


def _model(analysis: Analysis, partition: Partition, apply_to: str) -> Iterator[str]:
    roles, model = partition.parameters, base_model(partition)
    options = [rate_options(analysis, partition)]
    if partition.unobservable and model not in _DEFAULT_CODINGS:
        raise lacks(f"+ASC for {partition.datatype} data")
    yield from suffix_commands(partition, apply_to)
    if model in _NST:
        options.insert(0, f"nst={_NST[model]}")
        if "statefreq" not in roles:
            yield f"prset {apply_to}statefreqpr=fixed(equal);"
    elif model in _PROTEIN_MODELS:
        yield f"prset {apply_to}aamodelpr=fixed({model.removeprefix('AA-').lower()});"
    elif model not in ("AA-mixed", *_DEFAULT_CODINGS):
        raise lacks(f"the model {model}")
    yield f"lset {apply_to}{' '.join(options)};"


def _coding(analysis: Analysis) -> Iterator[str]:
    """Setting any partition's coding resets the others' to `all`, so one command must do."""
    discrete = {
        i: p for i, p in enumerate(analysis.partitions) if base_model(p) in _DEFAULT_CODINGS
    }
    codings = {index: _coding_name(partition) for index, partition in discrete.items()}
    chosen = [index for index, coding in codings.items() if coding != "all"] or list(codings)
    names = sorted({codings[index] for index in chosen})
    if len(names) == 1:
        yield f"lset {_apply_to(analysis, chosen)}coding={names[0]};"
    elif any(codings[index] != _DEFAULT_CODINGS[base_model(p)] for index, p in discrete.items()):
        raise lacks(f"a way to set the codings {' and '.join(names)} in one analysis")


def _coding_name(partition: Partition) -> str:
    kinds = partition.unobservable
    name = _CODING_NAMES.get(kinds) or "|".join(
        _CODING_NAMES[frozenset([k])] for k in sorted(kinds)
    )
    if partition.datatype == "standard" and name not in STANDARD_CODINGS:
        raise lacks(f"coding={name} for standard data")
    return name


def _prior(analysis: Analysis, parameter: Parameter) -> str | None:
    """The option of `prset` that gives a parameter its prior, if it needs one."""
    role, prior = parameter.role, parameter.prior
    flat = prior.name != "fixed" and len(set(prior.arguments)) == 1
    option, allowed = _PRIORS.get(role, ("", ()))
    sharing = [analysis.partitions[index] for index in users(analysis, parameter)]
    if role == "ratemultiplier" and len({p.rate_weight / p.width for p in sharing}) > 1:
        raise lacks("subsets' rates whose mean counts a codon, a doublet or an amino acid as here")
    if role in ROLES:
        return site_prior(parameter)
    if is_character(parameter) and prior == Distribution("uniform", (0.0, 1.0)):
        return None
    if role in ("freerates", "rateweights") or (role == "revmat_model" and flat):
        return None
    if role == "revmat" and "revmat_model" in _first_user(analysis, parameter).parameters:
        if flat:
            return f"revratepr={format_distribution(Distribution('symdir', prior.arguments[:1]))}"
    elif role == "aamodel" and flat:
        return "aamodelpr=mixed"
    elif prior.name in allowed:
        name = {"betaprime": "beta", "categorical": "mixed"}.get(prior.name, prior.name)
        return f"{option}={format_distribution(Distribution(name, prior.arguments))}"
    raise lacks(f"the prior {prior} on {parameter.name}")


def _first_user(analysis: Analysis, parameter: Parameter) -> Partition:
    return analysis.partitions[users(analysis, parameter)[0]]


def _links(analysis: Analysis) -> Iterator[str]:
    """MrBayes links whatever it can, so only a role with several parameters needs commands."""
    groups = {} if analysis.tree.clock else {"brlens": branch_set_users(analysis)}
    for parameter in _substitution_parameters(analysis):
        role, sharing = parameter.role, users(analysis, parameter)
        option = ROLES[role].link if role in ROLES else role.replace("aarevmat", "revmat")
        if role not in ("revmat_model", "rateweights") and sharing not in groups.get(option, []):
            groups.setdefault(option, []).append(sharing)
    for option, linked in groups.items():
        members = list(itertools.chain(*linked))
        if len(set(members)) < len(members) or (option == "freerates" and len(linked) > 1):
            raise lacks(f"a way to link {option} among partitions as it is here")
        if len(linked) > 1:
            yield f"unlink {option}={_numbers(sorted(members))};"
            yield from (f"link {option}={_numbers(group)};" for group in linked if len(group) > 1)


def _constraints(analysis: Analysis) -> list[tuple[Constraint, str]]:
    """Each with its kind. MrBayes refuses one that every tree satisfies, but for a dated root."""
    model, taxa = analysis.tree, len(analysis.taxa)
    hard = [c for c in model.constraints if 1 < len(c.taxa) <= taxa - (1 if model.clock else 2)]
    dated = model.clock.calibrations if model.clock else ()
    hard += [Constraint(c.name, frozenset(c.taxa)) for c in dated if len(c.taxa) == taxa]
    kinds = {
        "": hard,
        " partial": model.partial_constraints,
        " negative": model.negative_constraints,
    }
    return [(constraint, kind) for kind, listed in kinds.items() for constraint in listed]


def _tree_priors(analysis: Analysis, names: Sequence[str]) -> Iterator[str]:
    model = analysis.tree
    everywhere = "applyto=(all) " * (len(analysis.partitions) > 1)
    # Until the clock is set, MrBayes refuses a rooted tree and takes a clade for a split.
    if model.clock:
        yield from clock_commands(analysis, model.clock, everywhere)
    constraints = _constraints(analysis)
    clades: dict[frozenset[int], str] = {}
    if model.fixed_tree is not None:
        yield f"prset {everywhere}topologypr=fixed(given1);"
    elif constraints:
        # MrBayes will not calibrate a constraint that has the name of a taxon.
        taken = names if model.clock and model.clock.calibrations else ()
        labels = plain_names([*taken, *_set_names([c.name for c, _ in constraints])])[len(taken) :]
        # MrBayes takes a name that looks like a number for a position, and mishandles a mixture.
        words = names
        if any(re.fullmatch(r"[0-9.eE+-]+", name) and name[0] not in "eE" for name in names):
            words = [str(taxon + 1) for taxon in range(len(names))]
        for label, (constraint, kind) in zip(labels, constraints, strict=True):
            sides = filter(None, (constraint.taxa, constraint.excluded))
            listed = " : ".join(" ".join(words[t] for t in sorted(side)) for side in sides)
            yield f"constraint {label}{kind} = {listed};"
            clades |= {} if kind else {constraint.taxa: label}
        yield f"prset {everywhere}topologypr=constraints({','.join(labels)});"
    yield from calibration_commands(analysis, names, clades, everywhere)
    if model.clock:
        return
    for number, partitions in enumerate(branch_set_users(analysis)):
        prior = model.branch_priors[number]
        if prior.name == "fixed" and model.fixed_tree is not None:
            setting = f"fixed(given{min(number + 1, len(model.fixed_tree.lengths))})"
        elif prior.name == "uniform" and prior.arguments[0] > 1e-6:
            raise lacks(f"the branch prior {prior}, whose lower bound is not 0")
        elif prior.name in _BRANCH_PRIORS:
            setting = f"unconstrained:{format_distribution(prior).replace('invgamma', 'invgam')}"
        else:
            raise lacks(f"the branch prior {prior}")
        yield f"prset {_apply_to(analysis, partitions)}brlenspr={setting};"


EXPORTER = Exporter("mrbayes", _export)
