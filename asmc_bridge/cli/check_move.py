"""Test whether a move is correct: that it keeps the prior and small posteriors, and repeats."""

import argparse

from asmc_bridge.cli.options import add_plugin_option


def configure(parser: argparse.ArgumentParser) -> None:
    which = parser.add_mutually_exclusive_group(required=True)
    which.add_argument("name", nargs="?", metavar="NAME", help="the move to check")
    which.add_argument("--all", action="store_true", help="check every move")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives a fresh check")
    parser.add_argument(
        "--particles",
        type=int,
        metavar="N",
        help="the size of the largest trial; four times as many show errors half as large",
    )
    add_plugin_option(parser)


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.extension.registry import Registry
    from asmc_bridge.testing.moves import MoveChecker

    registry = Registry(args.plugin)
    names = [move.name for move in registry.moves] if args.all else [args.name]
    moves = [registry.moves.get(name) for name in names]
    checker, passed = MoveChecker(registry, args.seed, args.particles), 0
    for move in moves:
        report = checker.check(move)
        print(report, flush=True)
        passed += report.passed
    if args.all:
        for failure in registry.failures:
            print(f"Not checked: {failure}")
        print(f"{passed} of {len(moves)} moves passed.")
    return 0 if passed == len(moves) else 1
