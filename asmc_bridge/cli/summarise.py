"""`asmc summarise`: the tables, trees and report of a run, from another program's samples."""

import argparse
import sys
from pathlib import Path


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        type=Path,
        metavar="FILE",
        help="each run's NEXUS or Newick trees, and its parameter values: such as x.run*.[tp]",
    )
    add("--out", type=Path, metavar="DIR", help="where to write (default: FILE's stem + .summary)")
    add("--force", action="store_true", help="replace an earlier summary")
    add(
        "--burn-in",
        type=float,
        default=0.25,
        metavar="SHARE",
        help="to drop from each file; from 1 up, a number of samples (default: 0.25)",
    )
    add(
        "--consensus",
        choices=("halfcompat", "allcompat"),
        default="halfcompat",
        help="majority rule (default), or with all compatible splits too",
    )
    add("--outgroup", metavar="TAXON", help="to write unrooted trees from (default: the first)")
    add("--rooting", choices=("rooted", "unrooted"), help="default: as the first tree shows")


def main(args: argparse.Namespace) -> int:
    from asmc_bridge.jobs.summarise import check_destination, summarise_files, write_summary
    from asmc_bridge.output.file_summary import file_summary_text
    from asmc_bridge.output.progress import ProgressDisplay

    out = args.out or Path(f"{args.files[0].name.partition('.')[0]}.summary")
    check_destination(out, args.files, args.force)
    with ProgressDisplay(sys.stderr) as progress:
        summary = summarise_files(
            args.files,
            burn_in=args.burn_in,
            consensus=args.consensus,
            outgroup=args.outgroup,
            rooted=args.rooting and args.rooting == "rooted",
            progress=progress,
        )
    try:
        write_summary(summary, out, args.force)
    finally:  # a full disk must not hide the answer
        print(file_summary_text(summary))
    print(f"Written to {out}")
    return 0
