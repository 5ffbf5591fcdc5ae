"""Data past a limit, or past the memory, is refused from its dimensions."""

import gzip

import pytest

import asmc_bridge
from asmc_bridge.analysis.limits import MAX_TAXA
from asmc_bridge.errors import InputError
from asmc_bridge.machine import resources as machine

ROW = "ACGT" * 25_000
FASTA = "".join(f">{name}\n{ROW}\n" for name in "abcd")
NEXUS = "begin data; dimensions ntax=4 nchar=100000; format datatype=dna; matrix\n"
NEXUS += "".join(f"{name} {ROW}\n" for name in "abcd") + "; end;"


@pytest.mark.parametrize(
    ("content", "free", "message"),
    [
        ("".join(f">t{n}\nA\n" for n in range(MAX_TAXA + 1)), 1e9, "20,001 taxa; the limit is"),
        (NEXUS.replace("ntax=4", "ntax=20001"), 1e9, "taxa from 1 to 20000"),
        (NEXUS.replace("=100000", "=100000001"), 1e9, "characters from 1 to 100000000"),
        (NEXUS + "exclude 1-99999999999999;", 1e9, "they run from 1 to 100000"),
        (FASTA, 4e6, "4 taxa and 100,000 sites takes about 8 MB, but the job leaves 4 MB"),
        (NEXUS, 4e6, "4 taxa and 100,000 sites takes about 8 MB, but the job leaves 4 MB"),
        (FASTA, 1e6, "too large to read, since the job leaves 1 MB"),
        (gzip.compress(FASTA.encode()), 1e6, "too large to read"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refused(tmp_path, monkeypatch, content, free, message):
    monkeypatch.setattr(machine, "rooms", lambda: [machine.Room(free, "the job")])
    (tmp_path / "data").write_bytes(content.encode() if isinstance(content, str) else content)
    with pytest.raises(InputError, match=message):
        asmc_bridge.load(tmp_path / "data")
