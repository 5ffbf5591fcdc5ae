"""IQ-TREE's models, and the files that it writes, against its own log likelihoods."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from asmc_bridge.analysis.description import ALPHABETS
from asmc_bridge.cli import main
from asmc_bridge.trees.newick import format_newick
from made_analyses import blur
from plugin_support import QUICK, asmc
from simulation import random_tree, sequences, simulate
from support import needs_iqtree

pytestmark = needs_iqtree

RNG = np.random.default_rng(3)
TREE = random_tree(6, RNG, 0.15)
TAXA = [f"t{number}" for number in range(6)]
GENES = [
    sequences(blur(simulate(TREE, 240, RNG, rates, [0.35, 0.15, 0.2, 0.3], shape), RNG))
    for rates, shape in (([1, 6, 1, 1, 15, 1], 0.3), ([3, 4, 3, 1, 4, 1], 2.0))
]
DNA = list(map("".join, zip(*GENES, strict=True)))
PROTEIN = [
    "".join(ALPHABETS["protein"][int(mask).bit_length() - 1] for mask in row)
    for row in simulate(TREE, 120, RNG, None, RNG.dirichlet(np.ones(20)), 0.7)
]


def variable_sites(rows):
    columns = [column for column in zip(*rows, strict=True) if len({*column} & {*"ACGT"}) > 1]
    return list(map("".join, zip(*columns, strict=True)))


SNPS = variable_sites(DNA)

FREE = {"TN93": 2, "K81u": 2, "TPM2u": 2, "TPM3u": 2, "TIM": 3, "TIM2": 3, "TIM3": 3, "TVM": 4}
EQUAL = {"TNe": 2, "K81": 2, "TPM2": 2, "TPM3": 2, "TIMe": 3, "TIM2e": 3, "TIM3e": 3, "TVMe": 4}
MATRICES = "DCMut JTTDCMut PMB mtART mtZOA mtMet mtVer mtInv HIVb HIVw FLU VT mtREV cpREV mtMAM"
MODELS = [
    *(
        (DNA, name + "{" + ",".join(["2", "7", "0.4", "3"][:count]) + "}" + frequencies)
        for names, frequencies in ((FREE | {"010231": 3}, "+F"), (EQUAL, "+FQ"))
        for name, count in names.items()
    ),
    (DNA, "HKY{3}+F{0.1,0.2,0.3,0.4}+R3{0.5,0.1,0.4,1,0.1,6}"),
    (SNPS, "HKY{3}+F+ASC+G4{0.8}"),
    *((PROTEIN, name) for name in MATRICES.split()),
    (PROTEIN, "LG+F+I{0.1}+G4{0.8}"),
    ([row[:15] for row in PROTEIN], "WAG+F"),
    (PROTEIN, "WAG+FQ"),
]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, rows, taxa=TAXA):
    Path(name).write_text("".join(f">{t}\n{row}\n" for t, row in zip(taxa, rows, strict=False)))


def iqtree(options):
    command = f"iqtree2 {options} -pre x -nt 1 -seed 1 -quiet".split()
    subprocess.run(command, check=True, capture_output=True)
    return float(re.search(r"Log-likelihood of the tree: (\S+)", Path("x.iqtree").read_text())[1])


def score(arguments, capsys):
    assert main(["score", *arguments.split()]) == 0
    return float(capsys.readouterr().out.splitlines()[1].split("\t")[1])


@pytest.mark.parametrize(("rows", "model"), MODELS, ids=[model for _, model in MODELS])
def test_a_model_with_fixed_values(rows, model, capsys):
    save("data", rows)
    Path("tree").write_text(format_newick(TREE, TAXA))
    Path("list").write_text(f"{model}, all = 1-{len(rows[0])}")
    wanted = iqtree(
        f"-s data -te tree -blfix -m {model} -st {'DNA' if rows in (DNA, SNPS) else 'AA'}"
    )
    assert score("data --partitions list --trees tree", capsys) == pytest.approx(wanted, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (DNA, "-m MF"),
        (DNA, "-m MF -mset TIM2,TPM3 -mrate I+R -cmax 2"),
        (PROTEIN, "-m MF -mset LG,VT,PMB,FLU -cmax 2"),
    ],
)
def test_what_modelfinder_writes(rows, options, capsys):
    save("data", rows)
    half = len(rows[0]) // 2
    Path("sets").write_text(
        f"#nexus\nbegin sets;\ncharset a = 1-{half}\\3 2-{half}\\3;\ncharset b = 3-{half}\\3;\n"
        f"charset c = {half + 1}-{2 * half};\nend;\n"
    )
    wanted = iqtree(f"-s data -p sets {options}")
    found = score("data --partitions x.best_model.nex --trees x.treefile", capsys)
    assert found == pytest.approx(wanted, abs=0.05)
    assert asmc(f"run data --partitions x.best_scheme.nex {QUICK}") == 0


@pytest.mark.parametrize("given", ["genes --partitions x.best_model.nex", "x.best_model.nex"])
def test_a_folder_whose_genes_lack_taxa(given, capsys):
    Path("genes").mkdir()
    Path("tree").write_text(format_newick(TREE, TAXA))
    save("genes/one.fa", GENES[0][:-1])
    save("genes/two.fa", GENES[1][::-1], TAXA[::-1])
    save("genes/three.fa", PROTEIN[:4])
    save("genes/snps.fa", variable_sites(DNA[:5]))
    Path("sets").write_text(
        "#nexus\nbegin sets;\ncharset a = genes/one.fa: *;\ncharset b = genes/two.fa: *;\n"
        "charset c = genes/three.fa: *;\ncharset d = genes/snps.fa: *;\n"
        "charpartition p = HKY+G: a, TN+I: b, LG+F: c, K2P+ASC: d;\nend;\n"
    )
    wanted = iqtree("-p sets -te tree")
    assert score(f"{given} --trees x.treefile", capsys) == pytest.approx(wanted, abs=0.05)
