"""The reader against real analyses, and against what `mb` itself makes of random ones."""

import csv
import random
import re
import subprocess

import pytest

from asmc_bridge.errors import InputError, UnsupportedError
from nexus_support import data_block, read, read_file
from support import SHARED, needs_mb, needs_shared

ANALYSES = SHARED / "analyses"


def index():
    if not ANALYSES.is_dir():
        return []
    with (ANALYSES / "index.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@needs_shared
@pytest.mark.parametrize("entry", index(), ids=lambda entry: entry["name"])
def test_published_analysis(entry, monkeypatch):
    folder = ANALYSES / entry["name"]
    monkeypatch.chdir(folder / entry["run_dir"])
    unreadable = entry["name"] == "chant-ss"  # MrBayes cannot read its matrix either
    needs_met = entry["needs"] in ("codons", "dating") and not unreadable
    if entry["expected"] in ("runs", "clock") or needs_met:
        for analysis in read_file(folder / entry["main_file"]):
            deleted = entry["name"] == "dravidian-lsi"  # the index counts its one deleted taxon
            assert len(analysis.taxa) + deleted == int(entry["taxa"])
            assert 0.8 * int(entry["sites"]) < analysis.sites <= int(entry["sites"])
        return
    error = (
        InputError if unreadable or entry["expected"].endswith("malformed") else UnsupportedError
    )
    with pytest.raises(error) as caught:
        read_file(folder / entry["main_file"])
    assert caught.value.location.line


def mb(text, folder):
    (folder / "in.nex").write_text(text)
    return subprocess.run(
        ["mb", "in.nex"],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=True,
    ).stdout


NUCLEOTIDE_SETTINGS = [
    *(f"lset {{}} nst={nst}" for nst in (2, 2, 6, 6, "mixed")),
    "prset {} tratiopr=beta(2,1)",
    "prset {} revmatpr=dirichlet(1,2,1,1,2,1)",
    "prset {} revratepr=symdir(2)",
    "prset {} statefreqpr=dirichlet(2,2,2,2)",
    "prset {} statefreqpr=fixed(empirical)",
    "prset {} statefreqpr=fixed(0.1,0.2,0.3,0.4)",
    "prset {} pinvarpr=uniform(0,0.5)",
]
GENERAL_SETTINGS = [
    *(f"lset {{}} rates={rates}" for rates in ("gamma", "gamma", "invgamma", "propinv")),
    "lset {} ngammacat=5",
    "prset {} shapepr=exp(2)",
    "prset {} ratepr=variable",
    "prset {} aamodelpr=mixed",
    "prset {} brlenspr=unconstrained:exp(3)",
]
LINKS = ["tratio", "revmat", "statefreq", "shape", "pinvar", "ratemultiplier", "aamodel", "brlens"]


def random_model(rng):
    def some(count):
        return f"({','.join(map(str, sorted(rng.sample(range(1, count + 1), rng.randint(1, 4)))))})"

    commands = []
    for _ in range(6):
        commands += [
            rng.choice(NUCLEOTIDE_SETTINGS).format(f"applyto={some(4)}"),
            rng.choice(GENERAL_SETTINGS).format(f"applyto={some(7)}"),
            f"{rng.choice(['link', 'unlink'])} {rng.choice(LINKS)}={some(7)}",
        ]
    return ";\n".join(["set partition=default", *commands, "showparams;\n"])


def sharing(analysis):
    """The parameters as `showparams` names them, but for those that it lists and never uses."""
    names = {p.name for p in analysis.parameters if p.role != "revmat_model"}
    for branch_set in range(len(analysis.tree.branch_priors)):
        users = [str(n) for n, p in enumerate(analysis.partitions, 1) if p.branch_set == branch_set]
        names.add("V{all}" if len(users) == 7 else f"V{{{','.join(users)}}}")
    return names


@needs_mb
def test_parameters_are_shared_as_in_mrbayes(tmp_path):
    datatype = "mixed(dna:1-4,dna:5-8,dna:9-12,dna:13-16,protein:17,protein:18,standard:19)"
    data = data_block(["ACGT" * 4 + tail for tail in ("AR0", "AN0", "DR1", "DN1")], datatype)
    rng = random.Random(1)
    models = [random_model(rng) for _ in range(60)]
    output = mb(f"{data}begin mrbayes; {''.join(models)} end;", tmp_path)
    reports = output.split("Active parameters:")[1:]
    assert len(reports) == len(models)
    for model, report in zip(models, reports, strict=True):
        listed = re.findall(r"Parameter  = (\S+)\s+Type .*\s+Prior\s+= (.*)", report)
        expected = {
            name
            for name, prior in listed
            if not re.match(r"Tau|Alpha_symdir|Pi\{[56]|Ratemultiplier\{\d\}", name)
            and not (name.startswith("Ratemultiplier") and prior.startswith("Fixed"))
        }
        assert sharing(read(data + model)) == expected, model


@needs_mb
@pytest.mark.parametrize(
    ("datatype", "coding"),
    [
        *(("standard", coding) for coding in ("variable", "informative", "nosingletons")),
        *(
            ("restriction", coding)
            for coding in ("noabsencesites", "nopresencesites", "nosingletonabsence", "informative")
        ),
    ],
)
def test_characters_are_dropped_as_in_mrbayes(datatype, coding, tmp_path):
    rng = random.Random(2)
    cells = [*"000111?-", "{01}"] + [*"0223", "(12)"] * (datatype == "standard")
    rows = ["".join(rng.choices(cells, k=300)) for _ in range(6)]
    text = re.sub(r"nchar=\d+", "nchar=300", data_block(rows, datatype))
    text += f"begin mrbayes; delete t6; ctype ordered: 1-.\\2; lset coding={coding}; end;"
    dropped = re.findall(r"There are (\d+) characters incompatible", mb(text, tmp_path))[-1]
    assert read(text).sites == 300 - int(dropped)
