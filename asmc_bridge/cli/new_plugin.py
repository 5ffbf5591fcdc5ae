"""Write a package that holds a working move and its test."""

import argparse
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="of the move, and of the new folder")


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.jobs.new_plugin import write_plugin

    name, folder = args.name, Path(args.name)
    package = write_plugin(name, folder)
    print(
        f"Written to {folder}. The move is in {folder / package / 'moves.py'}. Next:\n"
        f"  pip install -e ./{folder}\n"
        f"  asmc check-move {name}\n"
        f"  asmc try-move {name} FILE\n"
        f"  asmc run FILE --move {name}=0.5"
    )
    return 0
