"""The manual's tables that are made from the parsers, the plugins and the catalogues."""

import argparse
import tomllib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import fields
from importlib import import_module
from typing import Any, get_args

from asmc_bridge import cli
from asmc_bridge.analysis.description import Parameter
from asmc_bridge.analysis.groupings import NAMED_GROUPINGS
from asmc_bridge.analysis.notation import format_distribution
from asmc_bridge.cli.settings_options import add_settings_options
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input import model_names
from asmc_bridge.jobs.plugins import description
from asmc_bridge.settings import Method, Settings, flag_for, honours
from asmc_mrbayes.commands.catalogue import COMMANDS
from manual import ROOT

_REGISTRY = Registry()


def command_options(module: str) -> str:
    """A command's purpose and arguments. Those that `asmc run` also has are only named."""
    of_run = [] if module == "run" else [_row(action) for action in _actions("run")]
    actions = _actions(module)
    own = [_row(action) for action in actions if _row(action) not in of_run]
    shared = [(a.option_strings or [_usage(a)])[-1] for a in actions if _row(a) in of_run]
    parts = [f"Use it to {cli._COMMANDS[module.replace('_', '-')]}."]
    if own:
        parts.append(_table(["Argument", "Meaning"], own))
    if shared:
        parts.append(f"It takes these as [`asmc run`](#asmc-run) does: {_code(shared)}.")
    return "\n\n".join(parts)


def settings() -> str:
    parser = argparse.ArgumentParser()
    add_settings_options(parser)
    helps = {action.dest: action.help or "" for action in parser._actions}
    methods = get_args(Method)
    rows = []
    for name in (field.name for field in fields(Settings)):
        users = [method for method in methods if honours(method, name)]
        used_by = "All" if len(users) == len(methods) else _code(users)
        rows.append([_code([flag_for(name)]), _code([name]), used_by, helps[name]])
    return _table(["Flag", "In Python", "Methods", "Meaning"], rows)


def substitution_models() -> str:
    sources = _toml("plugins/asmc_models/more_protein_matrices.toml")
    rows = []
    for model in sorted(_REGISTRY.models, key=lambda model: model.datatype):
        aliases = [alias for alias, name in model_names._ALIASES.items() if name == model.name]
        source = sources.get(model.name, {}).get("source")
        text = description(model) + (f" {source}; numbers as in IQ-TREE." if source else "")
        names = _code([model.name, *map(str.upper, aliases)])
        rows.append([names, model.datatype, text, _priors(model.parameters)])
    return _table(["Name", "Data", "Description", "Parameters and default priors"], rows)


def dna_codes() -> str:
    names: dict[str, tuple[list[str], list[str]]] = {}
    for name, code, equal in NAMED_GROUPINGS.values():
        names.setdefault(code, ([], []))[equal].append(name)
    return _table(
        ["Code", "With estimated frequencies", "With equal frequencies"],
        ([_code([code]), *map(_code, both)] for code, both in names.items()),
    )


def moves() -> str:
    return _table(
        ["Move", "Changes", "Proposal"],
        ([_code([move.name]), move.changes, description(move)] for move in _REGISTRY.moves),
    )


def mrbayes_commands() -> str:
    """Options with one status and one note share a row, and so do commands that are alike."""
    notes: dict[tuple[str, str], str] = {}
    for key, note in _toml("plugins/asmc_mrbayes/commands/catalogue.toml").items():
        commands, _, names = key.partition(":")
        notes |= {(c, name): note for c in commands.split() for name in names.split() or [""]}
    rows: dict[tuple[str, str, str], list[str]] = {}
    for command, entry in COMMANDS.items():
        groups: dict[tuple[str, str], list[str]] = {}
        for name, status in (entry.options or {"": entry.status}).items():
            groups.setdefault((status, notes.pop((command, name), "")), []).append(name)
        for (kind, note), group in groups.items():
            rows.setdefault((_code(filter(None, group)), kind, note), []).append(command)
    if notes:
        raise LookupError(f"catalogue.toml has notes on what the catalogue lacks: {list(notes)}")
    return _table(
        ["Command", "Options", "Status", "Notes"],
        ([_code(commands), *row] for row, commands in sorted(rows.items(), key=lambda r: r[1][0])),
    )


def _described(catalogue: Iterable[Any]) -> str:
    return _table(["Name", "Description"], ([_code([x.name]), description(x)] for x in catalogue))


def _with_parameters(catalogue: Iterable[Any]) -> str:
    return _table(
        ["Name", "Description", "Parameters and default priors"],
        ([_code([x.name]), description(x), _priors(x.parameters)] for x in catalogue),
    )


#: By the title of the link that stands for each in a page.
TABLES: dict[str, Callable[[], str]] = {
    "settings": settings,
    "substitution models": substitution_models,
    "DNA codes": dna_codes,
    "suffixes": lambda: _with_parameters(_REGISTRY.suffixes),
    "age priors": lambda: _with_parameters(_REGISTRY.age_priors),
    "rate priors": lambda: _with_parameters(_REGISTRY.rate_priors),
    "priors": lambda: _described(_REGISTRY.priors),
    "branch priors": lambda: _described(_REGISTRY.branch_priors),
    "moves": moves,
    "MrBayes commands": mrbayes_commands,
}


def _actions(module: str) -> list[argparse.Action]:
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"asmc_bridge.cli.{module}").configure(parser)
    return [action for group in parser._action_groups for action in group._group_actions]


def _row(action: argparse.Action) -> list[str]:
    return [_code([_usage(action)]), action.help or ""]


def _usage(action: argparse.Action) -> str:
    value = action.metavar or action.dest.upper()
    if action.choices:
        value = "{" + ",".join(action.choices) + "}"
    return f"{', '.join(action.option_strings)} {value if action.nargs != 0 else ''}".strip()


def _priors(parameters: Iterable[Parameter]) -> str:
    def prior(parameter: Parameter) -> str:
        name, values = parameter.prior.name, parameter.prior.arguments
        if len(values) > 2 and len(set(values)) == 1:
            return f"{name}({values[0]:.3g},…,{values[0]:.3g})"
        return format_distribution(parameter.prior)

    return _code(f"{parameter.role}={prior(parameter)}" for parameter in parameters)


def _toml(path: str) -> dict[str, Any]:
    return tomllib.loads((ROOT / path).read_text("utf-8"))


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
