"""Reads text files however they were saved."""

import codecs
import gzip
import os
import re
import zlib
from io import BufferedIOBase
from pathlib import Path

from asmc_bridge.analysis.limits import MAX_BYTES
from asmc_bridge.errors import InputError, Location
from asmc_bridge.machine.resources import least_room

_GZIP = b"\x1f\x8b"
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, or a Word or Excel document",
    b"\xd0\xcf\x11\xe0": "a Word or Excel document",
    b"{\\rtf": "a rich text (RTF) document",
    b"%PDF": "a PDF document",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_SNIFFED = 4096
_CHUNK = 1 << 20
# A file is held as bytes, as text, as lines and as rows.
_COPIES = 4


def read_text(path: str | os.PathLike[str]) -> str:
    """A file's text, decompressed and decoded, with every line ending in a line feed alone."""
    location = Location(os.fspath(path))
    content = _read_bytes(Path(path), location)
    for signature, kind in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(f"this file is {kind}; save it as plain text or gzip", location)
    # Files that were joined keep their marks, and DOS editors end a file with Ctrl-Z.
    text = _decode(content, location).replace("\ufeff", "").rstrip("\x1a\x00")
    if "\x00" in text or len(_CONTROL.findall(text, 0, _SNIFFED)) > 8:
        raise InputError("this file holds binary data; save it as plain text", location)
    if not text or text.isspace():
        raise InputError("the file is empty", location)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _read_bytes(path: Path, location: Location) -> bytes:
    try:
        with path.open("rb") as file:
            if file.peek(2).startswith(_GZIP):
                return _read_all(gzip.GzipFile(fileobj=file), 0, location)
            return _read_all(file, os.fstat(file.fileno()).st_size, location)
    except FileNotFoundError:
        raise InputError("there is no such file", location) from None
    except IsADirectoryError:
        raise InputError("this is a folder; name a file in it", location) from None
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"the gzip file is damaged or cut short ({error})", location) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be read: {reason}", location) from None


def _read_all(file: BufferedIOBase, known_size: int, location: Location) -> bytes:
    """In chunks, because neither a pipe nor a gzip file tells its size beforehand."""
    room = least_room()
    chunks: list[bytes] = []
    size = 0
    while max(size, known_size) <= min(MAX_BYTES, room.free / _COPIES):
        chunks.append(file.read(_CHUNK))
        if not chunks[-1]:
            return b"".join(chunks)
        size += len(chunks[-1])
    if max(size, known_size) > MAX_BYTES:
        raise InputError(f"the file holds more than the limit of {MAX_BYTES:,} bytes", location)
    raise InputError(f"the file is too large to read, since {room}; use more memory", location)


def _decode(content: bytes, location: Location) -> str:
    if encoding := _wide_encoding(content):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError as error:
            raise InputError(
                f"the file begins as {encoding.upper()} but is damaged at byte {error.start}; "
                "save it again as UTF-8",
                location,
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return content.decode("latin-1")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in that mostly ASCII text has a zero for every other byte.
    even, odd = content[0:_SNIFFED:2], content[1:_SNIFFED:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None
