"""The deepest tree and the longest lines, through the commands."""

import math

import numpy as np
import pytest

from asmc_bridge.cli import main
from asmc_bridge.trees.newick import parse_newick

LENGTH = 0.05


def ladder(taxa):
    rungs = "".join(f",t{taxon}:{LENGTH}):{LENGTH}" for taxon in range(1, taxa))
    return f"{'(' * (taxa - 1)}t0:{LENGTH}{rungs.removesuffix(f':{LENGTH}')};"


def ladder_log_likelihood(states):
    """Under JC69, by pruning one rung at a time."""
    kept = math.exp(-4 * LENGTH / 3)
    matrix = kept * np.eye(4) + (1 - kept) / 4
    partial, log_likelihood = np.eye(4)[states[0]], 0.0
    for row in states[1:]:
        partial = partial @ matrix * matrix[row]
        totals = partial.sum(axis=1, keepdims=True)
        partial, log_likelihood = partial / totals, log_likelihood + np.log(totals).sum()
    return log_likelihood - states.shape[1] * math.log(4)


def written(states, form):
    taxa, sites = states.shape
    rows = [np.frombuffer(b"ACGT", np.uint8)[row].tobytes().decode() for row in states]
    if form == "fasta":
        return "".join(f">t{taxon}\n{row}\n" for taxon, row in enumerate(rows))
    matrix = "".join(f"t{taxon} {row}\n" for taxon, row in enumerate(rows))
    if form == "phylip":
        return f"{taxa} {sites}\n{matrix}"
    head = f"#NEXUS\nbegin data; dimensions ntax={taxa} nchar={sites}; format datatype=dna;"
    return f"{head} matrix\n{matrix}; end;\n"


@pytest.mark.parametrize(
    ("taxa", "sites", "form"),
    [(5000, 10, "fasta"), *((4, 1_000_000, form) for form in ("fasta", "phylip", "nexus"))],
)
def test_the_likelihood_is_right(tmp_path, monkeypatch, capsys, taxa, sites, form):
    monkeypatch.chdir(tmp_path)
    states = np.random.default_rng(1).integers(4, size=(taxa, sites))
    (tmp_path / "data").write_text(written(states, form))
    (tmp_path / "tree").write_text(ladder(taxa))
    assert main(["score", "data", "--trees", "tree", "--model", "JC69"]) == 0
    scored = float(capsys.readouterr().out.splitlines()[1].split()[1])
    assert scored == pytest.approx(ladder_log_likelihood(states), rel=1e-10)


@pytest.mark.slow
def test_a_run_on_a_ladder_writes_that_ladder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    taxa = 5000
    (tmp_path / "ladder.nex").write_text(
        written(np.random.default_rng(1).integers(4, size=(taxa, 4)), "nexus")
        + f"begin trees; tree ladder = [&U] {ladder(taxa)} end;\n"
        + "begin mrbayes; prset topologypr=fixed(ladder) statefreqpr=fixed(equal); end;\n"
    )
    sizes = ["--method=dsmc", "--particles=2", "--steps=2", "--sweeps=5", "--threads=1"]
    assert main(["run", "ladder.nex", "--seed=1", *sizes]) == 0
    tips = {f"t{taxon}": taxon for taxon in range(taxa)}
    consensus = parse_newick((tmp_path / "ladder.asmc/consensus.nwk").read_text(), tips)
    assert set(consensus.splits()) == set(parse_newick(ladder(taxa), tips).splits())
