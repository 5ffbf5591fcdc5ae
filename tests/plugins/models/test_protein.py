"""The amino acid models against the likelihoods of MrBayes and IQ-TREE."""

import re
import subprocess

import numpy as np
import pytest

from asmc_bridge.analysis.description import ALPHABETS
from asmc_bridge.cli import main
from asmc_models.protein import MODELS
from nexus_support import data_block
from support import needs_iqtree, needs_mb

MIXED = ["Poisson", "Jones", "Dayhoff", "mtREV", "mtMam", "WAG", "rtREV", "cpREV", "VT", "Blosum"]
TREE = "(t1:0.3,t2:0.1,(t3:0.25,(t4:0.4,t5:0.15):0.2):0.35);"
# Unrelated sequences, so that the likelihood rests on the rare replacements too.
ROWS = ["".join(row) for row in np.random.default_rng(1).choice([*ALPHABETS["protein"]], (5, 200))]


def run(folder, *command):
    return subprocess.run(
        command, cwd=folder, input="", capture_output=True, text=True, check=True
    ).stdout


def log_likelihoods(capsys, *arguments):
    assert main(["score", *map(str, arguments)]) == 0
    return [float(line.split("\t")[1]) for line in capsys.readouterr().out.splitlines()[1:]]


def filled(name, values=()):
    model = next(model for model in MODELS if model.name == name)
    exchangeabilities, frequencies = np.ones(190), np.ones(20)
    if model.fill:
        model.fill(np.array([*values, *model.constants], float), exchangeabilities, frequencies)
    return [*exchangeabilities, *frequencies]


def test_the_mixed_model_indexes_the_fixed_ones():
    for index, name in enumerate(MIXED):
        assert filled("AA-mixed", [index]) == filled(name)


@needs_mb
@pytest.mark.parametrize(
    "prior", ["mixed", *(f"fixed({name})" for name in [*MIXED, "LG", "Equalin", "GTR"])]
)
def test_likelihoods_are_those_of_mrbayes(tmp_path, capsys, prior):
    path = tmp_path / "p.nex"
    path.write_text(
        f"{data_block(ROWS, 'protein')}begin mrbayes; set autoclose=yes seed=1 swapseed=1 "
        f"usebeagle=no precision=12; prset aamodelpr={prior};"
        "mcmc ngen=100 samplefreq=50 nruns=1 nchains=1; end;"
    )
    run(tmp_path, "mb", path.name)
    theirs = np.loadtxt(f"{path}.p", skiprows=2, usecols=1)
    ours = log_likelihoods(capsys, path, "--trees", f"{path}.t", "--params", f"{path}.p")
    assert ours == pytest.approx(theirs, abs=0.02)


@needs_iqtree
@pytest.mark.parametrize("name", [name for name in [*MIXED, "LG"] if name != "VT"])
def test_likelihoods_are_those_of_iqtree(tmp_path, capsys, name):
    """IQ-TREE's VT is a different matrix, and it has other digits for two sets of frequencies."""
    path, tree = tmp_path / "p.fasta", tmp_path / "p.tree"
    path.write_text("".join(f">t{number}\n{row}\n" for number, row in enumerate(ROWS, 1)))
    tree.write_text(TREE)
    model = {"Jones": "JTT", "Blosum": "Blosum62"}.get(name, name)
    if name in ("mtREV", "cpREV"):
        frequencies = np.array(filled(name)[190:])
        model += "+F{" + ",".join(map(str, frequencies / frequencies.sum())) + "}"
    options = f"-s p.fasta -st AA -te p.tree -blfix -m {model} -nt 1 -quiet"
    run(tmp_path, "iqtree2", *options.split())
    report = (tmp_path / "p.fasta.iqtree").read_text()
    theirs = float(re.search(r"Log-likelihood of the tree: (\S+)", report)[1])
    (ours,) = log_likelihoods(capsys, path, "--model", name, "--trees", tree)
    assert ours == pytest.approx(theirs, abs=0.02)
