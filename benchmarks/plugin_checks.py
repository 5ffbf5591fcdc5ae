"""The cost and the false alarms of a run's check of a move, and the verdicts of `try-move`."""

import argparse
import json
import sys
import time
from collections import Counter
from pathlib import Path

import asmc_bridge
from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.provenance import parts_in_use
from asmc_bridge.smc.randomness import Stream
from asmc_bridge.testing import own_moves
from asmc_bridge.testing.own_targets import OwnTargets
from benchmarks import common
from benchmarks.common import Row

_EXAMPLE = common.ROOT / "fixtures/example.fasta"
_MODELS: list[Row] = [
    {"model": "GTR+I+G"},
    {"model": "HKY", "clock": "birthdeath", "clock_rates": "igr"},
]
_WASTER = '''
from asmc_bridge.plugin import moves as m

@m.move("lengths", compiled=True)
def tremble(state, edge, step):
    """Right, but it hardly moves."""
    return m.scale_lengths(state, 1.000001 ** m.normal(state))
'''
_REARRANGING = ("near_spr", "far_spr", "fitted_nni", "near_nni")
_TRIALS = {
    "near_spr, with no other move on the topology": [
        "near_spr",
        *(f"--move={m}=0" for m in _REARRANGING),
    ],
    "tremble, among the default moves": ["tremble", "--plugin=waster.py"],
}


def checks(file: Path, model: Row, seeds: int) -> Row:
    """Every default move is checked as if it were a plugin's."""
    registry, analysis = Registry(), asmc_bridge.load(file, **model)
    moves = [p for p in parts_in_use(analysis, asmc_bridge.Settings(), registry) if p.uses]
    findings, seconds = [], []
    for seed in range(seeds):
        targets = OwnTargets(analysis, registry, Stream(seed))
        for move in moves:
            started = time.process_time()
            findings.append(own_moves.check_uses(targets, move.uses, Stream(seed, str(move))))
            seconds.append(time.process_time() - started)
    return {
        "Analysis": f"{len(analysis.taxa)} taxa, {', '.join(model.values())}",
        "Checks": len(findings),
        "Failed": sum(bool(finding.fault) for finding in findings),
        "Could not tell": sum(bool(finding.doubt) for finding in findings),
        "Mean CPU s": f"{sum(seconds) / len(seconds):.1f}",
        "Most CPU s": f"{max(seconds):.1f}",
    }


def trials(file: Path, name: str, seeds: int, seconds: str) -> Row:
    verdicts: Counter[str] = Counter()
    with common.scratch() as folder:
        (folder / "waster.py").write_text(_WASTER)
        for seed in range(seeds):
            move, *options = _TRIALS[name]
            command = [sys.executable, "-m", "asmc_bridge", "try-move", move, file, *options]
            common.timed(
                [
                    *command,
                    "--model=JC69",
                    f"--seconds={seconds}",
                    f"--seed={seed}",
                    f"--out={seed}",
                ],
                folder,
            )
            verdicts[json.loads((folder / f"{seed}/trial.json").read_text())["verdict"]] += 1
    return {"Move": name} | {word: verdicts[word] for word in ("helps", "unclear", "hurts")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--file", type=lambda text: Path(text).resolve(), default=_EXAMPLE)
    parser.add_argument("--check-seeds", type=int, default=5, help="for each default move")
    parser.add_argument(
        "--calls", type=int, default=own_moves.CALLS, help="in each trial of a check"
    )
    parser.add_argument("--trial-seeds", type=int, default=10)
    parser.add_argument("--seconds", default="0.5", help="for each run of a trial")
    args = parser.parse_args()
    own_moves.CALLS = args.calls
    if args.check_seeds:
        rows = [checks(args.file, model, args.check_seeds) for model in _MODELS]
        common.print_table(rows, "All these moves are right.")
    if args.trial_seeds:
        rows = [trials(args.file, name, args.trial_seeds, args.seconds) for name in _TRIALS]
        common.print_table(rows, common.machine())


if __name__ == "__main__":
    main()
