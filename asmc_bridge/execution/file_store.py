"""Named values in a locked folder: a file for each, and one for the value that it replaced.

A file is the line `asmc-checkpoint VERSION SHA256` and then the value. The checksum covers the
version, the name and the value. Every release keeps that line, so damage can be told from a
format that is too new.

## Checkpoints

The format has version 1.

All sampling is done in tasks, whose outcome is decided by their data and the seed. To resume is to
start the estimator again: stored tasks return at once or go on from their last step, and it makes
the same decisions.

- `job.ckpt`: JSON: the settings with the seed, digests of the data and the model, plugin checksums
  and releases, and the command's options.
- `DIGEST-N.ckpt`: MessagePack: the state of run N of the task with that digest, its counts of
  moves, and whether it has finished.
- `clock.ckpt`: MessagePack: the seconds taken so far.
- `reading-N.ckpt`: MessagePack: what the clock showed at a decision under `--time-limit`.
- `*.ckpt-previous`: The value before the latest.
- `lock`: Nothing.

A file is the line `asmc-checkpoint 1 CHECKSUM`, and then the value. The checksum is the SHA-256 of
the version, a space, the file's name without its extension, a newline and the value. A file is
written under another name, flushed to disk and renamed. An array is MessagePack extension 1,
holding its dtype, shape and bytes. A task's state belongs to the release that wrote it: one that a
later release cannot read is computed again.

There is no pickle, and reading a value runs no code. `asmc resume` does load the plugin files that
`job` names, so treat someone else's folder as you would their script.
"""

import hashlib
import logging
import os
import re
from collections.abc import Container
from contextlib import suppress
from pathlib import Path

from asmc_bridge.errors import InputError

FORMAT_VERSION = 1

_log = logging.getLogger(__name__)
_HEADER = re.compile(rb"asmc-checkpoint (\d{1,6}) ([0-9a-f]{64})\n")
_CURRENT, _PREVIOUS, _DRAFT = ".ckpt", ".ckpt-previous", ".ckpt-draft"


def holds(folder: Path, key: str) -> bool:
    """Whether there is a file for this key, whole or not. It needs no lock."""
    return any(os.path.lexists(folder / f"{key}{suffix}") for suffix in (_CURRENT, _PREVIOUS))


class FileStore:
    """Locks the folder until `close`. Files that are not its own are never touched.

    Whatever the file system refuses is raised as `OSError`.
    """

    def __init__(self, folder: Path) -> None:
        from filelock import FileLock, Timeout  # slow to import

        self._folder = folder = folder.absolute()
        self._damaged: set[Path] = set()
        self._made = [place for place in (folder, *folder.parents) if not place.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(folder / "lock", thread_local=False)
        try:
            self._lock.acquire(blocking=False)
        except Timeout:
            raise InputError(
                f"another process is running in {folder}; wait for it to end, or stop it"
            ) from None

    def close(self) -> None:
        """With nothing in it, the store leaves no trace."""
        empty = not self.keys()
        if empty:
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()
        self._lock.release()
        if empty:
            with suppress(OSError):
                for place in self._made or [self._folder]:
                    place.rmdir()

    def keys(self) -> set[str]:
        return {path.stem for path in self._files() if path.suffix != _DRAFT}

    def read(self, key: str) -> bytes | None:
        """The latest value that is whole."""
        for suffix in (_CURRENT, _PREVIOUS):
            path = self._folder / f"{key}{suffix}"
            try:
                content = path.read_bytes()
            except FileNotFoundError:
                continue
            header = _HEADER.match(content)
            if header:
                version, value = int(header[1]), content[header.end() :]
                if header[0] == _seal(version, key, value):
                    if version > FORMAT_VERSION:
                        raise InputError(
                            f"{path} has format {version}, and this release reads up to "
                            f"{FORMAT_VERSION}; upgrade asmc-bridge"
                        )
                    return value
            if path not in self._damaged:
                self._damaged.add(path)
                _log.warning("%s is damaged, and is not used", path)
        return None

    def write(self, key: str, value: bytes) -> None:
        """At every moment, this value or the one before can be read."""
        current, previous, draft = (
            self._folder / f"{key}{suffix}" for suffix in (_CURRENT, _PREVIOUS, _DRAFT)
        )
        try:
            with draft.open("wb") as file:
                file.write(_seal(FORMAT_VERSION, key, value))
                file.write(value)
                file.flush()
                os.fsync(file.fileno())
            if current.exists() and current not in self._damaged:
                current.replace(previous)
            draft.replace(current)
            self._damaged.discard(current)
        finally:
            draft.unlink(missing_ok=True)

    def remove_all_but(self, latest: Container[str] = (), whole: Container[str] = ()) -> None:
        """Keep the latest value of some keys, and both values of others."""
        for path in self._files():
            if not (path.stem in whole or (path.stem in latest and path.suffix == _CURRENT)):
                path.unlink(missing_ok=True)

    def _files(self) -> list[Path]:
        found = self._folder.glob(f"*{_CURRENT}*")
        return [path for path in found if path.suffix in (_CURRENT, _PREVIOUS, _DRAFT)]


def _seal(version: int, key: str, value: bytes) -> bytes:
    checksum = hashlib.sha256(f"{version} {key}\n".encode())
    checksum.update(value)
    return f"asmc-checkpoint {version} {checksum.hexdigest()}\n".encode()
