"""The `asmc` command. Each subcommand is a module with `configure` and `main`."""

import argparse
import atexit
import difflib
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from asmc_bridge.errors import AsmcError
from asmc_bridge.machine.blas import start_blas_with_one_thread

_COMMANDS = {
    "run": "infer posterior trees and the marginal likelihood",
    "resume": "finish an interrupted run, or tighten a finished one",
    "compare": "run several methods, MrBayes among them, with equal effort",
    "select": "rank models of the same data by their Bayes factors",
    "summarise": "summarise the trees and values that another program has sampled",
    "convert": "write an analysis as TOML or as a MrBayes file",
    "score": "evaluate given trees and parameter values",
    "simulate": "draw a tree, and an alignment that evolves on it",
    "distance": "measure how far trees are from a reference tree",
    "moves": "list the moves in force for an analysis",
    "plugins": "list the plugins and what they offer",
    "check-move": "test whether a move keeps the posterior",
    "try-move": "measure whether a move is worth its time",
    "check-likelihood": "test whether a likelihood plugin is right",
    "new-plugin": "write a plugin package to start from",
}
_EXIT_STATUSES = "exit status: 0 done, 1 a check failed, 2 bad input or usage, 3 not supported"
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if argv is None:
        argv = sys.argv[1:]
        _collect_less_garbage()
    start_blas_with_one_thread()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a taxon's name may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments, unknown = _parser(argv).parse_known_args(argv)
        if unknown:  # argparse would show the usage of `asmc`, and not the command's options
            hint = _suggestion(unknown, arguments.flags)
            arguments.refuse(f"unrecognized arguments: {' '.join(unknown)}{hint}")
        status: int = arguments.main(arguments)
        sys.stdout.flush()
        return status
    except SystemExit as stop:  # from argparse
        return int(stop.code or 0)
    except AsmcError as error:
        print(f"asmc: error: {error}", file=sys.stderr)
        return error.exit_status
    except MemoryError:
        print("asmc: error: out of memory; use more, or fewer --threads", file=sys.stderr)
        return AsmcError.exit_status
    except KeyboardInterrupt:
        print("asmc: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit complains too
        return _PIPE_CLOSED


def _collect_less_garbage() -> None:
    """For a process that is ours. The modules' many objects would be searched at start and exit."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Only the command that is asked for gets imported."""
    parser = argparse.ArgumentParser(
        prog="asmc", description="Annealed SMC for Bayesian phylogenetics.", epilog=_EXIT_STATUSES
    )
    release = ""
    if "--version" in argv:
        from importlib.metadata import version  # slow to import

        release = version("asmc-bridge")
    parser.add_argument("--version", action="version", version=f"asmc-bridge {release}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(refuse=command.error)
        if name in argv[:1]:
            module = import_module(f"{__name__}.{name.replace('-', '_')}")
            module.configure(command)
            command.set_defaults(main=module.main)
        command.set_defaults(flags=list(command._option_string_actions))
    return parser


def _suggestion(unknown: Sequence[str], flags: Sequence[str]) -> str:
    """For the first mistyped flag, the one that it starts or is most like."""
    for word in (word.partition("=")[0] for word in unknown if word.startswith("-")):
        typed = "--" + word.lstrip("-").lower().replace("_", "-")
        begun = [flag for flag in flags if flag.startswith(typed) and typed != "--"]
        close = difflib.get_close_matches(typed, begun or flags, n=1, cutoff=0 if begun else 0.7)
        if close and close != [word]:
            return f"; did you mean {close[0]}?"
    return ""
