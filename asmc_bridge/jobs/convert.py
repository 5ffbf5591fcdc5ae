"""`convert`: a file's analyses in another format.

## What it writes

It prints each command of the file as `used`, `ignored` or `unsupported`. If one is unsupported it
exits 3 and writes nothing. It replaces an existing file only with `--force`, and never a file that
it reads. Without `-o`, the result goes to standard output and the report to standard error. All of
a file's analyses go into the one output.
"""

import os
from collections.abc import Sequence
from pathlib import Path

from asmc_bridge.analysis import toml
from asmc_bridge.analysis.description import Analysis
from asmc_bridge.errors import InputError, Location
from asmc_bridge.extension.registry import Registry
from asmc_bridge.input.options import AnalysisOptions


def convert(
    options: AnalysisOptions, to: str = "toml", out: Path | None = None, force: bool = False
) -> tuple[list[Analysis], str]:
    """The analyses and their text, which is also written to `out` if that is given."""
    registry = Registry(options.plugin)
    export = toml.dumps if to.lower() == "toml" else registry.exporters.get(to).export
    if out:
        _check_destination(out, options.files(), force)
    analyses = options.load(registry)
    text = export(analyses)
    if out:
        _write(out, text)
    return analyses, text


def _check_destination(path: Path, sources: Sequence[str], force: bool) -> None:
    if os.path.realpath(path) in map(os.path.realpath, sources):
        raise InputError("this is the input; write to another file", Location(str(path)))
    if os.path.lexists(path) and not force:
        raise InputError("the file exists; use --force to replace it", Location(str(path)))


def _write(path: Path, text: str) -> None:
    """A file is replaced only by one that is complete."""
    draft = path.parent / f".{path.name}.{os.getpid()}.tmp"
    try:
        if path.exists() and not path.is_file():
            raise InputError("this is not a file; name one to write", Location(str(path)))
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_text(text, encoding="utf-8")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", Location(str(path))) from None
