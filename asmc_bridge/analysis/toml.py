"""`analysis.toml`: analyses, with their data, in a form that people can read and edit.

## analysis.toml

The file holds the data as well as the model, and `asmc run` gives the same result from it as from
its source. This is a complete one:

```toml
format_version = 1

[[analysis]]
taxa = ["human", "chimp", "gorilla", "gibbon"]
branch_priors = ["exponential(10)"]
parameters = [{ name = "Tratio", role = "tratio", size = 1, prior = "betaprime(1,1)" }]

[[analysis.partitions]]
name = "gene"
datatype = "dna"
model = "K2P"
parameters = { tratio = "Tratio" }

[analysis.partitions.sequences]
human = "ACGTACGT"
chimp = "ACGTACGA"
gorilla = "ACGTRCGA"
gibbon = "AC?TGCGA"
```

An analysis has these keys.

- `name`: Unique in the file. Default: `analysis`.
- `taxa`: The names, in order. Required.
- `outgroup`: The taxon that trees are written from. Default: the first.
- `consensus`: `halfcompat` or `allcompat`. Default: `halfcompat`.
- `parameters`: Each has a `name`, `role`, `size` and `prior`.
- `branch_priors`: One for each set of branch lengths; none under a clock. Default:
  `gammadir(1,0.1,1,1)`.
- `clock`: For [clock trees](clocks.md): `ages`, `rates` (default `strict`), the prior `root_age`
  unless the ages are a coalescent's, and `parameters`, a parameter's name for each role.
- `constraints`, `negative_constraints`: Each has a `name` and `taxa`.
- `partial_constraints`: Each also has the taxa `excluded`.
- `clock.calibrations`: Each has a `name`, `taxa` and `prior`. A clade's needs a constraint too.
- `clock.shifts`: By role, the ages at which it changes, oldest first. Its parameter has a value for
  each interval.
- `clock.ancestors`: Whether fossils may be sampled ancestors. Default: `false`.
- `fixed_tree`: A list of Newick texts: one, or one for each set of lengths. The branch prior
  `fixed()` keeps the lengths.
- `move_set`, `move_settings`: Each setting has a `name`, and a `weight` or a `step`. Default:
  `auto`.
- `stepping_stone`: For `--method ss`: `generations`, `steps`, `alpha`, `burn_in` (in lengths of a
  step) and `from_prior`.
- `dialect`, `ignored`, `warnings`, `notes`: A record of how the source was read.

A partition has these keys.

- `name`, `model`: `LG+F` is LG with a `statefreq` in place of its own frequencies. Required.
- `datatype`: `dna`, `protein`, `restriction` or `standard`. Required.
- `sequences`: By taxon. `?` is any state, `{01}` either of two; blanks are skipped. Required.
- `parameters`: A parameter's name for each role. Partitions that name the same one are linked.
- `columns`: Each site's column in the source, as in `1-90/3 95`. Default: from 1.
- `categories`: Rate categories, used if there is a `shape`, or `freerates` and `rateweights`.
  Default: 4.
- `branch_set`: Which set of branch lengths, from 0. Default: 0.
- `unobservable`: Any of `absent`, `present`, `singleton-absence`, `singleton-presence`. For DNA and
  protein, the first two together are `+ASC`.
- `states`: Standard data: the columns with each number of states, as in
  `{ 2 = "1-40", 3 = "41-45" }`. Required.
- `breaks`: Under `+AdG`, the columns after which the rates start afresh.
- `ordered`: Standard data: the ordered columns.

An unknown key, a value of the wrong type or a newer `format_version` exits 2 and names the key.
"""

from __future__ import annotations

import difflib
import re
import tomllib
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any, NoReturn, TypeVar

import numpy as np
import tomli_w
from numpy.typing import NDArray

from asmc_bridge.analysis.characters import (
    STANDARD_STATES,
    decode,
    encode,
    unknown_masks,
    written_masks,
)
from asmc_bridge.analysis.description import (
    ALPHABETS,
    BY_CLOCK,
    GAMMA,
    STRICT,
    Analysis,
    Calibration,
    Clock,
    CommandNote,
    Constraint,
    DataType,
    Distribution,
    MoveSetting,
    Parameter,
    Partition,
    SteppingStone,
    TreeModel,
)
from asmc_bridge.analysis.notation import (
    format_columns,
    format_distribution,
    parse_columns,
    parse_distribution,
)
from asmc_bridge.analysis.validation import check_taxa
from asmc_bridge.errors import InputError, Location
from asmc_bridge.trees.newick import format_newick, parse_newick
from asmc_bridge.trees.tree import Tree

FORMAT_VERSION = 1

T = TypeVar("T")

_SIGN = re.compile(r"^[ \t]*(format_version[ \t]*=|\[\[analysis\]\])", re.MULTILINE)
_STATE_SET = re.compile(r"\{([^{}]+)\}")
_CONSTRAINTS = "constraints", "partial_constraints", "negative_constraints"
_TYPE_NAMES = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


def recognises(text: str) -> bool:
    return _SIGN.search(text, 0, 65536) is not None


def dumps(analyses: Sequence[Analysis]) -> str:
    """The text of a file that `loads` reads back to the same analyses."""
    tables = [_analysis_table(analysis) for analysis in analyses]
    return tomli_w.dumps({"format_version": FORMAT_VERSION, "analysis": tables})


def _analysis_table(analysis: Analysis) -> dict[str, Any]:
    taxa, tree, clock = analysis.taxa, analysis.tree.fixed_tree, analysis.tree.clock
    return _stated(
        name=analysis.name,
        dialect=analysis.dialect,
        outgroup=taxa[analysis.outgroup],
        consensus=analysis.consensus,
        move_set=analysis.move_set,
        move_settings=[
            _stated(name=move.name, weight=move.weight, step=move.step)
            for move in analysis.move_settings
        ],
        branch_priors=None
        if clock
        else list(map(format_distribution, analysis.tree.branch_priors)),
        clock=clock and _clock_table(clock, taxa),
        fixed_tree=tree
        and [format_newick(tree, taxa, branch_set=s) for s in range(len(tree.lengths))],
        **constraint_tables(analysis),
        parameters=[
            {"name": p.name, "role": p.role, "size": p.size, "prior": format_distribution(p.prior)}
            for p in analysis.parameters
        ],
        stepping_stone=analysis.stepping_stone and asdict(analysis.stepping_stone),
        ignored=list(analysis.ignored),
        warnings=list(analysis.warnings),
        taxa=list(taxa),
        partitions=[_partition_table(partition, taxa) for partition in analysis.partitions],
        notes=[
            _stated(
                file=note.location.file,
                line=note.location.line,
                command=note.command,
                status=note.status,
                detail=note.detail or None,
            )
            for note in analysis.notes
        ],
    )


def constraint_tables(analysis: Analysis) -> dict[str, list[dict[str, Any]]]:
    """The constraints of each kind, under the name of their field, with their taxa by name."""

    def table(constraint: Constraint) -> dict[str, Any]:
        taxa, excluded = (
            [analysis.taxa[taxon] for taxon in sorted(side)]
            for side in (constraint.taxa, constraint.excluded)
        )
        return _stated(name=constraint.name, taxa=taxa, excluded=excluded)

    return {kind: list(map(table, getattr(analysis.tree, kind))) for kind in _CONSTRAINTS}


def read_constraints(tables: dict[str, Any], indices: dict[str, int]) -> dict[str, Any]:
    """The fields of a `TreeModel` that `constraint_tables` wrote among these."""
    return _constraints(_Table(tables, ""), indices)


def _clock_table(clock: Clock, taxa: Sequence[str]) -> dict[str, Any]:
    return _stated(
        ages=clock.ages,
        rates=clock.rates,
        root_age=clock.root_age and format_distribution(clock.root_age),
        ancestors=clock.ancestors or None,
        calibrations=[
            {
                "name": each.name,
                "taxa": [taxa[taxon] for taxon in each.taxa],
                "prior": format_distribution(each.prior),
            }
            for each in clock.calibrations
        ],
        parameters=dict(clock.parameters),
        shifts={role: list(ages) for role, ages in clock.shifts},
    )


def _partition_table(partition: Partition, taxa: Sequence[str]) -> dict[str, Any]:
    columns, counts, ordered = partition.columns, partition.state_counts, partition.ordered
    return _stated(
        name=partition.name,
        datatype=partition.datatype,
        columns=format_columns(columns),
        model=partition.model,
        categories=partition.categories,
        rate_model=None if partition.rate_model == GAMMA else partition.rate_model,
        width=None if partition.width == 1 else partition.width,
        code=partition.code,
        rate_weight=None if partition.rate_weight == 1 else partition.rate_weight,
        reports=sorted(partition.reports),
        breaks=list(partition.breaks),
        branch_set=partition.branch_set,
        unobservable=sorted(partition.unobservable),
        ordered=None if ordered is None else format_columns(columns[ordered]),
        parameters=dict(partition.parameters),
        states=None
        if counts is None
        else {str(n): format_columns(columns[counts == n]) for n in np.unique(counts)},
        sequences=dict(zip(taxa, decode(partition), strict=True)),
    )


def _stated(**entries: object) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if value not in (None, [], {})}


def loads(text: str, source: str) -> list[Analysis]:
    """The analyses in the text of the file `source`."""
    try:
        document = _Table(tomllib.loads(text), "")
        version = document.need("format_version", int)
        if version != FORMAT_VERSION:
            advice = "; upgrade asmc-bridge to read it" if version > FORMAT_VERSION else ""
            raise InputError(
                f"the file has format_version {version}, and this release reads "
                f"version {FORMAT_VERSION}{advice}"
            )
        document.allow("format_version analysis")
        analyses = [_analysis(table, source) for table in document.tables("analysis")]
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid TOML: {error}", Location(source)) from None
    except InputError as error:
        raise InputError(error.message, Location(source)) from None
    names = [analysis.name for analysis in analyses]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two analyses are called {repeated[0]!r}", Location(source))
    return analyses


class _Table:
    """A TOML table whose errors give the path to the key at fault."""

    def __init__(self, entries: dict[str, Any], path: str) -> None:
        self.entries = entries
        self.path = path

    def allow(self, keys: str) -> None:
        known = keys.split()
        for key in self.entries:
            if key not in known:
                close = difflib.get_close_matches(key, known, n=1)
                hint = f"did you mean {close[0]}?" if close else f"there are: {', '.join(known)}"
                self.fail(key, f"is an unknown key; {hint}")

    def need(self, key: str, kind: type[T]) -> T:
        if key not in self.entries:
            self.fail(key, "is missing")
        return self._checked(key, self.entries[key], kind)

    def get(self, key: str, kind: type[T], default: Any = None) -> Any:
        return self.need(key, kind) if key in self.entries else default

    def items(self, key: str, kind: type[T]) -> tuple[T, ...]:
        values = enumerate(self.get(key, list, []), 1)
        return tuple(self._checked(f"{key}[{n}]", value, kind) for n, value in values)

    def tables(self, key: str) -> list[_Table]:
        tables = enumerate(self.items(key, dict), 1)
        return [_Table(table, f"{self.path}{key}[{n}].") for n, table in tables]

    def texts(self, key: str) -> dict[str, str]:
        table = _Table(self.get(key, dict, {}), f"{self.path}{key}.")
        return {name: table.need(name, str) for name in table.entries}

    def choice(self, key: str, options: Sequence[str], default: str | None = None) -> Any:
        value = self.need(key, str) if default is None else self.get(key, str, default)
        if value not in options:
            self.fail(key, f"must be one of {', '.join(options)}, not {value!r}")
        return value

    def fail(self, key: str, problem: str) -> NoReturn:
        raise InputError(f"{self.path}{key} {problem}")

    def _checked(self, key: str, value: Any, kind: type[T]) -> T:
        if kind is float and type(value) is int and abs(value) < 2**63:
            value = float(value)
        if type(value) is not kind:
            self.fail(key, f"must be {_TYPE_NAMES[kind]}, not {str(value)[:40]!r}")
        return value


def _analysis(table: _Table, source: str) -> Analysis:
    table.allow(
        "name dialect outgroup consensus move_set move_settings branch_priors fixed_tree "
        "parameters ignored warnings taxa partitions notes stepping_stone clock "
        + " ".join(_CONSTRAINTS)
    )
    table.need("taxa", list)
    taxa = table.items("taxa", str)
    check_taxa(taxa, None)
    indices = {name: index for index, name in enumerate(taxa)}
    return Analysis(
        name=table.get("name", str, "analysis"),
        taxa=taxa,
        partitions=tuple(_partition(entry, taxa) for entry in table.tables("partitions")),
        parameters=tuple(map(_parameter, table.tables("parameters"))),
        tree=TreeModel(
            branch_priors=_branch_priors(table),
            fixed_tree=_fixed_tree(table, indices),
            clock=_clock(table, indices),
            **_constraints(table, indices),
        ),
        move_set=table.get("move_set", str, "auto"),
        move_settings=tuple(_move_setting(t, source) for t in table.tables("move_settings")),
        outgroup=_taxon(table, "outgroup", table.get("outgroup", str, taxa[0]), indices),
        consensus=table.choice("consensus", ("halfcompat", "allcompat"), "halfcompat"),
        stepping_stone=_stepping_stone(table),
        source=source,
        dialect=table.get("dialect", str),
        notes=tuple(map(_note, table.tables("notes"))),
        ignored=table.items("ignored", str),
        warnings=table.items("warnings", str),
    )


def _taxon(table: _Table, key: str, name: str, indices: dict[str, int]) -> int:
    if name not in indices:
        table.fail(key, f"names {name!r}, which is not one of the taxa")
    return indices[name]


def _branch_priors(table: _Table) -> tuple[Distribution, ...]:
    priors = tuple(map(parse_distribution, table.items("branch_priors", str)))
    if priors or "clock" not in table.entries:
        return priors or TreeModel().branch_priors
    sets = {partition.get("branch_set", int, 0) for partition in table.tables("partitions")}
    return BY_CLOCK * max(len(sets), 1)


def _clock(parent: _Table, indices: dict[str, int]) -> Clock | None:
    if "clock" not in parent.entries:
        return None
    table = _Table(parent.need("clock", dict), f"{parent.path}clock.")
    table.allow("ages rates root_age parameters calibrations shifts ancestors")
    root_age = table.get("root_age", str)
    shifts = _Table(table.get("shifts", dict, {}), f"{table.path}shifts.")
    return Clock(
        table.texts("parameters"),
        table.need("ages", str),
        table.get("rates", str, STRICT),
        None if root_age is None else parse_distribution(root_age),
        tuple(_calibration(entry, indices) for entry in table.tables("calibrations")),
        tuple((role, shifts.items(role, float)) for role in shifts.entries),
        table.get("ancestors", bool, False),
    )


def _taxa(table: _Table, key: str, indices: dict[str, int]) -> frozenset[int]:
    return frozenset(_taxon(table, key, name, indices) for name in table.items(key, str))


def _calibration(table: _Table, indices: dict[str, int]) -> Calibration:
    table.allow("name taxa prior")
    taxa, prior = sorted(_taxa(table, "taxa", indices)), table.need("prior", str)
    return Calibration(table.need("name", str), tuple(taxa), parse_distribution(prior))


def _constraints(parent: _Table, indices: dict[str, int]) -> dict[str, Any]:
    def read(table: _Table, kind: str) -> Constraint:
        table.allow("name taxa" + " excluded" * (kind == "partial_constraints"))
        sides = (_taxa(table, key, indices) for key in ("taxa", "excluded"))
        return Constraint(table.need("name", str), next(sides), next(sides))

    return {kind: tuple(read(t, kind) for t in parent.tables(kind)) for kind in _CONSTRAINTS}


def _fixed_tree(table: _Table, indices: dict[str, int]) -> Tree | None:
    trees = [parse_newick(text, indices) for text in table.items("fixed_tree", str)]
    if not trees:
        return None
    if not all(np.array_equal(tree.parents, trees[0].parents) for tree in trees):
        table.fail("fixed_tree", "must repeat one tree, changing nothing but its lengths")
    return Tree(trees[0].parents, np.concatenate([tree.lengths for tree in trees]))


def _parameter(table: _Table) -> Parameter:
    table.allow("name role size prior")
    prior = parse_distribution(table.need("prior", str))
    return Parameter(
        table.need("name", str), table.need("role", str), table.need("size", int), prior
    )


def _move_setting(table: _Table, source: str) -> MoveSetting:
    table.allow("name weight step")
    weight, step = table.get("weight", float), table.get("step", float)
    return MoveSetting(table.need("name", str), weight, step, Location(source))


def _stepping_stone(parent: _Table) -> SteppingStone | None:
    if "stepping_stone" not in parent.entries:
        return None
    table = _Table(parent.need("stepping_stone", dict), f"{parent.path}stepping_stone.")
    usual = asdict(SteppingStone())
    table.allow(" ".join(usual))
    values = {key: table.get(key, type(value), value) for key, value in usual.items()}
    for key, least in {"generations": 1, "steps": 1, "alpha": 1e-300, "burn_in": 0}.items():
        if not least <= values[key] < 2**63:
            table.fail(key, f"cannot be {values[key]}")
    return SteppingStone(**values)


def _note(table: _Table) -> CommandNote:
    table.allow("file line command status detail")
    return CommandNote(
        Location(table.need("file", str), table.get("line", int)),
        table.need("command", str),
        table.choice("status", ("used", "ignored", "unsupported")),
        table.get("detail", str, ""),
    )


def _partition(table: _Table, taxa: tuple[str, ...]) -> Partition:
    datatype = table.choice("datatype", list(ALPHABETS))
    table.allow(
        "name datatype columns model categories branch_set unobservable parameters sequences"
        + " rate_model width code rate_weight reports breaks"
        + " ordered states" * (datatype == "standard")
    )
    characters = _characters(table, taxa, datatype)
    sites = characters.shape[1]
    unobservable: Any = frozenset(table.items("unobservable", str))
    partition = Partition(
        name=table.need("name", str),
        datatype=datatype,
        characters=characters,
        columns=parse_columns(table.get("columns", str, f"1-{sites}"), sites),
        model=table.need("model", str),
        parameters=table.texts("parameters"),
        categories=table.get("categories", int, 4),
        unobservable=unobservable,
        branch_set=table.get("branch_set", int, 0),
        rate_model=table.get("rate_model", str, GAMMA),
        width=table.get("width", int, 1),
        code=table.get("code", str),
        rate_weight=table.get("rate_weight", int, 1),
        reports=frozenset(table.items("reports", str)),
        breaks=tuple(sorted(table.items("breaks", int))),
    )
    if len(partition.columns) != sites:
        table.fail("columns", f"has {len(partition.columns)} columns for {sites} sites")
    return _with_states(partition, table) if datatype == "standard" else partition


def _with_states(partition: Partition, table: _Table) -> Partition:
    def among(text: str) -> NDArray[np.bool_]:
        return np.isin(partition.columns, parse_columns(text, partition.sites))

    counts = np.zeros(partition.sites, dtype=np.int64)
    for count, columns in table.texts("states").items():
        if count not in [str(n) for n in range(2, len(STANDARD_STATES) + 1)]:
            table.fail("states", f"must have numbers of states from 2 to 26 as keys, not {count!r}")
        counts[among(columns)] = int(count)
    if not counts.all():
        table.fail("states", f"does not list column {partition.columns[counts.argmin()]}")
    ordered = among(table.get("ordered", str, ""))
    partition = replace(partition, state_counts=counts, ordered=ordered)
    unknown = partition.characters == written_masks("standard")["?"]
    characters = np.where(unknown, unknown_masks(partition), partition.characters)
    return replace(partition, characters=characters)


def _characters(table: _Table, taxa: tuple[str, ...], datatype: DataType) -> NDArray[np.uint32]:
    sequences = table.texts("sequences")
    for name in sorted(sequences.keys() ^ set(taxa)):
        problem = "is missing" if name in taxa else "is not one of the taxa"
        table.fail(f"sequences.{name}", problem)
    masks = written_masks(datatype)
    rows = [_row("".join(sequences[name].split()), masks) for name in taxa]
    for name, row in zip(taxa, rows, strict=True):
        if len(row) != len(rows[0]):
            table.fail(f"sequences.{name}", f"has {len(row)} sites; {taxa[0]} has {len(rows[0])}")
        if not row.all():
            table.fail(f"sequences.{name}", f"has an unknown character at site {row.argmin() + 1}")
    return np.array(rows)


def _row(sequence: str, masks: dict[str, int]) -> NDArray[np.uint32]:
    # Splitting leaves the states that were in braces at the odd places.
    pieces = [encode(piece, masks) for piece in _STATE_SET.split(sequence)]
    pieces[1::2] = [np.bitwise_or.reduce(p, keepdims=True) * p.all() for p in pieces[1::2]]
    return np.concatenate(pieces)
