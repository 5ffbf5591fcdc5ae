"""Puts a set of files in a folder so that neither they nor what was there can be lost.

The files are written to a hidden folder and then renamed into place. The record goes out
first and comes in last, so a folder that has one always has the files that it lists.
"""

import json
import os
import re
import shutil
import tempfile
import threading
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from asmc_bridge.errors import InputError, PluginError

#: The record of a run, a comparison, a selection, a summary and a trial. Each has a report.
RECORD, COMPARISON, SELECTION, SUMMARY, TRIAL = _RECORDS = (
    "result.json",
    "comparison.json",
    "selection.json",
    "summary.json",
    "trial.json",
)
REPORT = "report.html"

#: Held while files are put in place. Whoever ends the process abruptly takes it first.
INSTALLING = threading.Lock()
_STAGING = ".writing-"
_FILE_NAME = re.compile(r"[^/\\:\x00-\x1f]+")


def is_file_name(name: object) -> bool:
    """Whether this can only name an entry directly inside a folder, on any system."""
    return isinstance(name, str) and bool(_FILE_NAME.fullmatch(name)) and name not in (".", "..")


def check_vacant(directory: Path, names: Iterable[str], force: bool) -> None:
    """Refuse a place that cannot be written, or where these names are taken. Creates nothing."""
    try:
        nearest = next(
            place for place in (directory, *directory.absolute().parents) if _exists(place)
        )
        if not nearest.is_dir():
            raise InputError(f"{nearest} is not a folder; choose another place with --out")
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"\n")
        taken = [directory / name for name in names if _exists(directory / name)]
    except OSError as error:
        raise InputError(
            f"cannot write to {directory}: {error.strerror}; choose another place with --out"
        ) from error
    for path in taken:
        if path.is_dir():
            raise InputError(f"{path} is a folder; move it, or choose another place with --out")
        if not force:
            raise InputError(
                f"{path} already exists; replace it with --force, "
                "or choose another place with --out"
            )


def check_kind(directory: Path, record: str) -> None:
    """Even `force` replaces only the same kind of thing, since every kind has a report."""
    for other in _RECORDS:
        if other != record and _is_record(directory / other):
            raise InputError(
                f"{directory} holds another command's {other}; choose another place with --out"
            )


def deliver(
    directory: Path, files: Mapping[str, bytes], record: str, force: bool, failures: Sequence[str]
) -> None:
    """Install the files; or else save them somewhere if they can be, and say where.

    Args:
        failures: An account of each file that could not be made. An earlier result gives way
            only to a complete one.

    Raises:
        PluginError: There were failures.
        InputError: The folder is taken or cannot be written.
    """
    try:
        check_kind(directory, record)
        install(directory, files, force and not failures, record)
    except (OSError, InputError) as error:
        place = _rescue(directory, files)
        fate = f"the new result is in {place}" if place else "the new result could not be saved"
        outcome = f"no file in {directory} was replaced, and {fate}"
        if failures:
            raise PluginError("\n".join([*failures, outcome])) from error
        reason = f"cannot write to {directory}: {error}" if isinstance(error, OSError) else error
        raise InputError(f"{reason}\n{outcome}") from error
    if failures:
        raise PluginError("\n".join([*failures, f"the rest of the result is in {directory}"]))


def install(directory: Path, files: Mapping[str, bytes], force: bool, record: str = RECORD) -> None:
    """Put all of the files in place, or raise and leave the folder as it was."""
    with INSTALLING:
        _install(directory, files, force, record)


def sweep(directory: Path) -> None:
    """Remove what a killed `install` left. Only for a folder that has since got its result."""
    for staging in directory.glob(f"{_STAGING}*"):
        shutil.rmtree(staging, ignore_errors=True)


def _install(directory: Path, files: Mapping[str, bytes], force: bool, record: str) -> None:
    directory.mkdir(parents=True, exist_ok=True)
    staging = _write_apart(directory, _STAGING, files)
    incoming = sorted(files, key=lambda name: name == record)
    moved: list[tuple[Path, Path]] = []
    try:
        # Checked only now, since another run may have ended while these files were written.
        check_vacant(directory, reversed(incoming), force)
        earlier = Path(tempfile.mkdtemp(prefix="earlier-", dir=staging))
        moves = [
            (directory / name, earlier / name)
            for name in dict.fromkeys([record, *incoming, *_listed_files(directory / record)])
            if _exists(directory / name) and not (directory / name).is_dir()
        ]
        moves += [(staging / name, directory / name) for name in incoming]
        for source, target in moves:
            moved.append((source, target))
            source.rename(target)
    except BaseException:
        # Should this fail too, the staging folder stays, and the earlier files with it.
        for source, target in reversed(moved):
            if not _exists(source):
                target.rename(source)
        shutil.rmtree(staging, ignore_errors=True)
        raise
    shutil.rmtree(staging, ignore_errors=True)


def _rescue(directory: Path, files: Mapping[str, bytes]) -> Path | None:
    """Save the files in a new folder inside `directory`, or else among the temporary files."""
    for parent in (directory, None):
        with suppress(OSError):
            return _write_apart(parent, "asmc-rescued-", files)
    return None


def _write_apart(parent: Path | None, prefix: str, files: Mapping[str, bytes]) -> Path:
    folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
    try:
        for name, content in files.items():
            with (folder / name).open("xb") as file:
                file.write(content)
                file.flush()
                # Some file systems report a full disk only when the data reaches it.
                os.fsync(file.fileno())
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def _is_record(path: Path) -> bool:
    """Users and writer plugins may well have a summary.json of their own."""
    return bool(_listed_files(path)) if path.name == SUMMARY else os.path.lexists(path)


def _listed_files(path: Path) -> list[str]:
    """The files of an earlier result, which must not be left to pass for part of a new one."""
    try:
        record = json.loads(path.read_bytes())
        if "format_version" in record and isinstance(record["files"], list):
            return [name for name in record["files"] if is_file_name(name)]
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return []


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()
