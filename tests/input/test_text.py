import codecs
import gzip

import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.input import text

TEXT = ">Müller’s frog\nACGT\n"


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252")),
        TEXT.encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        TEXT.replace("\n", "\r\n").encode() + b"\x1a",
        TEXT.replace("\n", "\r").encode(),
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
    ],
    ids=lambda content: "",
)
def test_every_way_of_saving_gives_the_same_text(tmp_path, content):
    (tmp_path / "f").write_bytes(content)
    assert text.read_text(tmp_path / "f") == TEXT


def test_bytes_that_windows_1252_lacks_are_read_as_latin_1(tmp_path):
    (tmp_path / "f").write_bytes(b"\xe9\x81")
    assert text.read_text(tmp_path / "f") == "é\x81"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "is empty"),
        (bytes(range(256)), "binary data"),
        (b"PK\x03\x04...", "Word or Excel"),
        (b"{\\rtf1 >a", "rich text"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cut short"),
        (TEXT.encode("utf-16")[:-1], "damaged at byte"),
        (b"A" * 1001, "limit of 1,000 bytes"),
        (gzip.compress(b"A" * 1001, mtime=0), "limit of 1,000 bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_refused_by_cause(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=message):
        text.read_text(tmp_path / "f")


def test_a_missing_file_and_a_folder_are_told_apart(tmp_path):
    with pytest.raises(InputError, match="absent: there is no such file"):
        text.read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="is a folder"):
        text.read_text(tmp_path)
