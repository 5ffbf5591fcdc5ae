"""Log likelihoods of a fixed tree, against IQ-TREE's."""

import re
import subprocess

import numpy as np
import pytest

from asmc_bridge.jobs.scorer import Scorer
from asmc_bridge.trees.newick import format_newick
from made_analyses import blur
from simulation import make_analysis, random_tree, sequences, simulate
from support import needs_iqtree

pytestmark = needs_iqtree

VALUES = {
    "tratio": [3.5],
    "revmat": np.array([1.5, 4.0, 0.5, 0.8, 6.0, 1.0]) / 13.8,
    "statefreq": [0.35, 0.15, 0.2, 0.3],
    "pinvar": [0.25],
    "shape": [0.6],
}
FREQUENCIES = "+F{0.35,0.15,0.2,0.3}"
MODELS = {
    "JC69": "JC",
    "F81": "F81" + FREQUENCIES,
    "K2P": "K2P{3.5}",
    "HKY": "HKY{3.5}" + FREQUENCIES,
    "SYM": "SYM{1.5,4.0,0.5,0.8,6.0}",
    "GTR": "GTR{1.5,4.0,0.5,0.8,6.0}" + FREQUENCIES,
}
RATES = {"": "", "+I": "+I{0.25}", "+G": "+G4{0.6}", "+I+G": "+I{0.25}+G4{0.6}"}

RNG = np.random.default_rng(1)
TREE = random_tree(9, RNG)
MASKS = blur(simulate(TREE, 150, RNG, VALUES["revmat"], VALUES["statefreq"], 0.6, 0.25), RNG)


def iqtree(model, taxa, folder):
    rows = zip(taxa, sequences(MASKS), strict=True)
    (folder / "data").write_text("".join(f">{taxon}\n{row}\n" for taxon, row in rows))
    (folder / "tree").write_text(format_newick(TREE, taxa))
    command = "iqtree2 -s data -st DNA -te tree -blfix -keep-ident -nt 1 -seed 1 -quiet -m"
    subprocess.run([*command.split(), model], cwd=folder, check=True, capture_output=True)
    report = (folder / "data.iqtree").read_text()
    return float(re.search(r"Log-likelihood of the tree: (\S+)", report)[1])


def test_the_data_hold_every_iupac_code_and_gaps():
    assert set(MASKS.ravel()) == set(range(1, 16))


@pytest.mark.parametrize("rates", RATES)
@pytest.mark.parametrize("model", MODELS)
def test_the_log_likelihood_is_iqtrees(model, rates, registry, tmp_path):
    analysis = make_analysis(MASKS, model + rates)
    values = np.array([x for parameter in analysis.parameters for x in VALUES[parameter.role]])
    wanted = iqtree(MODELS[model] + RATES[rates], analysis.taxa, tmp_path)
    for evaluator in [("native", "single"), ("native", "double"), ("numpy", "double")]:
        found, _ = Scorer(analysis, registry, *evaluator).score(TREE, values)
        assert found == pytest.approx(wanted, abs=1e-3), evaluator
