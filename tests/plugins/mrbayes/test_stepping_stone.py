"""A file's `ss` and `ssp` settings reach the analysis, and survive its other forms."""

import pytest

import asmc_bridge
from asmc_bridge.analysis import toml
from asmc_bridge.errors import InputError
from asmc_bridge.plugin import SteppingStone

DATA = """#NEXUS
begin data; dimensions ntax=4 nchar=3; format datatype=dna;
matrix a ACG b ACT c AGT d CGT; end;
"""


@pytest.fixture
def load(tmp_path):
    def load(commands):
        (tmp_path / "a.nex").write_text(f"{DATA}begin mrbayes;\n{commands}\nend;\n")
        return asmc_bridge.load(tmp_path / "a.nex")

    return load


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        ("mcmc ngen=5000;", None),
        ("ss;", SteppingStone(1_000_000, 50, 0.4, 1.0, False)),
        (
            "mcmcp ngen=9000; ssp alpha=0.3 burninss=-2; ss nsteps=7 fromprior=yes;",
            SteppingStone(9000, 7, 0.3, 2.0, True),
        ),
        # 3,000 generations of burn-in leave ten steps of 1,000.
        ("ss ngen=13000 samplefreq=100 burninss=30 nsteps=10;", SteppingStone(13000, 10, 0.4, 3.0)),
    ],
)
def test_settings_are_read_and_kept_in_toml(load, commands, expected):
    analysis = load(commands)
    assert analysis.stepping_stone == expected
    assert ("ngen" in analysis.ignored) == (expected is None)
    assert toml.loads(toml.dumps([analysis]), "a.toml")[0].stepping_stone == expected


@pytest.mark.parametrize("option", ["alpha=0", "nsteps=0", "burninss=2000"])
def test_impossible_settings_are_named(load, option):
    with pytest.raises(InputError, match=option.partition("=")[0]):
        load(f"ss {option};")


def test_impossible_settings_in_toml_are_named(load):
    text = toml.dumps([load("ss;")]).replace("alpha = 0.4", "alpha = nan")
    with pytest.raises(InputError, match=r"stepping_stone\.alpha"):
        toml.loads(text, "a.toml")
