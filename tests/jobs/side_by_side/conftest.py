import pytest

from plugin_support import FASTA


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder. It holds `five.fasta`."""
    (tmp_path / "five.fasta").write_text(FASTA)
    monkeypatch.chdir(tmp_path)
    return tmp_path
