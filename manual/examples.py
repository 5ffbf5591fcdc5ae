"""Follow the manual's pages as a reader would, and check or refresh the output that they show.

The pages share a folder with a copy of fixtures/, as in a clone. Their files are saved and their
`sh` blocks are run, in order. A `text` block after a command shows its standard output: all of it,
or the first lines if the last is `...`. Numbers and times may differ, but words may not.
"""

import argparse
import difflib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from manual import DOCS, ROOT
from manual.blocks import Block, steps

_CUT = "...\n"
_DURATION = re.compile(r"\d[\d.]* (?:h \d+ min|min \d+ s|s)\b")
_NUMBER = re.compile(r"(?:at least |[<>] ?)?[-+−]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?")
_SPLIT = re.compile(r"[.*]{4,}")


class ExampleError(Exception):
    """A page does not do what it says."""


def shape(output: str) -> list[str]:
    """Its words, without the figures and the spacing that change from run to run."""
    for figure in (_DURATION, _NUMBER, _SPLIT):
        output = figure.sub("#", output)
    return output.split()


def follow(page: Path, folder: Path, refresh: bool = False) -> None:
    """Raise an `ExampleError` if a command fails or, unless `refresh`, prints something else."""
    source = page.read_text("utf-8")
    outputs: list[tuple[Block, str]] = []
    for block, shown in steps(source):
        if block.file:
            block.save(folder)
        elif block.remark != "not run":
            printed = _run(block, folder)
            if shown:
                outputs.append((shown, _cut_like(shown.text, printed)))

    if refresh:
        for shown, printed in reversed(outputs):
            source = source[: shown.span[0]] + printed + source[shown.span[1] :]
        page.write_text(source, "utf-8")
    elif drifts := [_diff(a.text, b) for a, b in outputs if shape(a.text) != shape(b)]:
        raise ExampleError("\n".join(["the output has changed; see `make docs-refresh`", *drifts]))


def _run(block: Block, folder: Path) -> str:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", block.text],
        cwd=folder,
        env={**os.environ, "PATH": path, "PYTHONUTF8": "1"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    if done.returncode != block.status:
        raise ExampleError(
            f"exit status {done.returncode}, not {block.status}, from\n"
            f"{block.text}{done.stdout}{done.stderr}"
        )
    return done.stdout


def _cut_like(shown: str, printed: str) -> str:
    lines = [line.rstrip() + "\n" for line in printed.expandtabs().rstrip().splitlines()]
    kept = shown.count("\n") - 1
    return "".join([*lines[:kept], _CUT] if shown.endswith(_CUT) else lines)


def _diff(shown: str, printed: str) -> str:
    return "\n".join(
        difflib.unified_diff(
            shown.splitlines(), printed.splitlines(), "shown", "printed", lineterm=""
        )
    )


def pages_with_output() -> list[Path]:
    """Those that show what a command prints, but for the benchmarks, which take hours."""
    return [
        page
        for page in sorted(DOCS.glob("*.md"))
        if page.name != "benchmarks.md" and any(out for _, out in steps(page.read_text("utf-8")))
    ]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m manual.examples", description=__doc__)
    parser.add_argument("pages", nargs="*", type=Path, help="default: all that show output")
    parser.add_argument("--refresh", action="store_true", help="write the output into the pages")
    args = parser.parse_args()
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "fixtures", Path(folder, "fixtures"))
        for page in args.pages or pages_with_output():
            started = time.monotonic()
            try:
                follow(page, Path(folder), args.refresh)
                print(f"{page.name}: ok, {time.monotonic() - started:.0f} s", flush=True)
            except ExampleError as error:
                print(f"{page.name}: {error}", flush=True)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
