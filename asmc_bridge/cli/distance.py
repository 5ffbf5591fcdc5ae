"""Print how far each of some trees is from a reference tree."""

import argparse
import math
import sys
from dataclasses import astuple, fields
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "reference", type=Path, metavar="REFERENCE", help="a Newick or NEXUS file with one tree"
    )
    parser.add_argument(
        "files", type=Path, nargs="+", metavar="TREES", help="files of trees on the same taxa"
    )


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.jobs.distance import distances_from
    from asmc_bridge.output.tables import inert
    from asmc_bridge.trees.distances import TreeDistances

    rows = distances_from(args.reference, args.files)
    print("file", "tree", *(field.name for field in fields(TreeDistances)), sep="\t")
    for path, number, distances in rows:
        cells = ("NA" if math.isnan(value) else f"{value:.10g}" for value in astuple(distances))
        print(inert(str(path)), number, *cells, sep="\t")
    if any(math.isnan(distances.robinson_foulds) for *_, distances in rows):
        print("warning: NA means that one of the two trees lacks a branch length", file=sys.stderr)
    return 0
