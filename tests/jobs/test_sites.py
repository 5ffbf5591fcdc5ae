"""What is reported of each site, against enumeration, MrBayes and IQ-TREE."""

import csv
import itertools
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.analysis.words import word_masks
from asmc_bridge.cli import main
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.jobs.score import score_files
from asmc_bridge.jobs.sites import summarise_sites
from asmc_bridge.model.likelihood.process import follow
from asmc_bridge.model.likelihood.twin import (
    allowed_states,
    category_frequencies,
    category_weights,
    transition_matrices,
)
from asmc_bridge.model.posterior import Posterior
from asmc_bridge.output.sites import site_labels, state_labels
from asmc_bridge.result.sample import Sample
from asmc_bridge.summary.estimates import Weighting
from asmc_bridge.summary.sites import Ancestor, IslandMeans
from asmc_bridge.trees.rooting import reroot
from made_conversions import run_mb, table
from made_suffixes import nexus
from support import needs_iqtree, needs_mb

PARENTS, LENGTHS = (
    np.array([5, 5, 4, 4, 5, -1], np.int32),
    np.array([[0.1, 0.2, 0.3, 0.15, 0.25, 0]]),
)
CHERRY, ROOT = Ancestor("cherry", 0b1100, 1.0), Ancestor("root", 0b1110, 1.0)
FASTA = ">a\nAACACA\n>b\nAAC?CG\n>c\nAGCTCA\n>d\nARCTGT\n"


def sample_of(parents, lengths, values, weights=None):
    count = len(values)
    weights = np.full(count, 1 / count) if weights is None else weights
    arrays = map(np.array, (parents, lengths, values))
    return Sample(*arrays, np.zeros(count), np.zeros(count), weights, np.arange(count))


@pytest.mark.parametrize("model", ["GTR+I+G3", "HKY+AdG2", "K2P+Cov+G2", "K2P+NY98"])
def test_four_taxa_against_every_category_and_pair_of_ancestors(tmp_path, registry, model):
    (tmp_path / "a.fasta").write_text(FASTA)
    wanted = "ancstates,siterates,possel,siteomega"
    analysis = asmc_bridge.load(tmp_path / "a.fasta", model=model, report=wanted)
    posterior = Posterior(analysis, registry)
    values = posterior.draw_from_prior(1, np.random.default_rng(2)).values[0]
    sample = sample_of([PARENTS], [LENGTHS], [values])
    (found,) = summarise_sites(analysis, sample, [CHERRY, ROOT], registry)

    spec, observed = (
        posterior.process_spec(posterior.blocks[0]),
        posterior.blocks[0].observed.states,
    )
    follow(spec, values)
    process, p = spec.process, transition_matrices(spec.process, LENGTHS[0])
    tips = allowed_states(word_masks(analysis.partitions[0]), observed)
    tips = np.tile(tips, len(process.frequencies) // observed)
    a, b, c, d = (np.einsum("cij,sj->sci", p[t], tips[t]) for t in range(4))
    # Sites by categories by the root's state by the cherry's.
    joint = np.einsum("ci,sci,cij,scj->scij", category_frequencies(process), a * b, p[4], c * d)
    weights = category_weights(process) * (1 - process.invariable)
    constant = process.invariable * tips.prod(axis=0) * process.frequencies
    if len(process.transitions):
        likelihoods, chances = joint.sum(axis=(2, 3)), np.zeros(joint.shape[:2])
        for path in itertools.product(range(2), repeat=6):
            along = process.transitions[path[:-1], path[1:]].prod()
            chances[range(6), path] += along * likelihoods[range(6), path].prod()
        joint *= (chances / likelihoods)[:, :, None, None]
    else:
        joint *= weights[:, None, None]
    totals = (joint.sum(axis=(1, 2, 3)) + constant.sum(axis=1))[:, None]

    for ancestor, others in ((ROOT, (1, 3)), (CHERRY, (1, 2))):
        states = ((joint.sum(axis=others) + constant) / totals).reshape(len(totals), -1, observed)
        assert found.states[ancestor].values == pytest.approx(states.sum(axis=1))
    shares = joint.sum(axis=(2, 3)) / totals
    if "NY98" in model:
        low, high = (values[analysis.slices()[name]][0] for name in ("Omega1", "Omega3"))
        assert found.numbers["possel"].values == pytest.approx(shares[:, 2])
        assert found.numbers["siteomega"].values == pytest.approx(shares @ [low, 1, high])
    else:
        assert found.numbers["siterates"].values == pytest.approx(shares @ spec.base.rates)


@needs_mb
@pytest.mark.parametrize(
    ("datatype", "commands", "kinds"),
    [
        ("dna", "lset nst=2 rates=invgamma; report ancstates=yes;", 1),
        ("dna", "lset nucmodel=codon omegavar=ny98; report possel=yes siteomega=yes;", 2),
        ("dna", "lset nucmodel=codon; report ancstates=yes;", 1),
        ("standard", "lset coding=all rates=gamma; report ancstates=yes;", 1),
    ],
)
def test_the_means_of_what_mrbayes_reports_for_its_samples(
    tmp_path, registry, datatype, commands, kinds
):
    text = nexus(
        datatype, f"constraint x = eel fox gnu; prset topologypr=constraints(x); {commands}"
    )
    (tmp_path / "in.nex").write_text(text)
    run_mb(
        tmp_path,
        text.replace("ngen=1000000", "ngen=200 samplefreq=100 nruns=1 nchains=1 filename=mb"),
    )
    options = AnalysisOptions(file=str(tmp_path / "in.nex"))
    analysis, scores = score_files(options, [tmp_path / "mb.t"], tmp_path / "mb.p")
    trees = [reroot(score.draw.tree, 0) for score in scores]
    sample = sample_of(
        [t.parents for t in trees], [t.lengths for t in trees], [s.draw.values for s in scores]
    )
    (found,) = summarise_sites(analysis, sample, [Ancestor("x", 0b1110000, 1.0)], registry)

    ours, sites = {}, site_labels(found)
    for name, means in found.numbers.items():
        prefix = {"siterates": "r", "possel": "pr+", "siteomega": "omega"}[name]
        ours |= {f"{prefix}({site})": mean for site, mean in zip(sites, means.values, strict=True)}
    for means in found.states.values():
        for (site, state), mean in np.ndenumerate(means.values):
            ours[f"p({state_labels(found)[state]}){{{sites[site]}@x}}"] = mean
    theirs = table((tmp_path / "mb.p").read_text())
    assert len(ours) >= kinds * len(sites)
    assert ours == pytest.approx({name: theirs[name].mean() for name in ours}, abs=1e-3)


@needs_iqtree
def test_rates_are_iqtrees_on_a_fixed_tree(tmp_path, registry):
    (tmp_path / "a.fasta").write_text(FASTA)
    (tmp_path / "tree").write_text("(a:0.1,b:0.2,(c:0.3,d:0.15):0.25);")
    model = "JC+G4{0.5}"
    command = f"iqtree2 -s a.fasta -st DNA -m {model} -te tree -blfix -wsr -nt 1 -quiet"
    subprocess.run(command.split(), cwd=tmp_path, check=True)
    lines = (tmp_path / "a.fasta.rate").read_text().splitlines()
    theirs = [float(line.split()[1]) for line in lines if line[:1].isdigit()]
    analysis = asmc_bridge.load(tmp_path / "a.fasta", model=model, report="siterates")
    (found,) = summarise_sites(analysis, sample_of([PARENTS], [LENGTHS], [[0.5]]), [], registry)
    assert found.numbers["siterates"].values == pytest.approx(theirs, abs=1e-3)


def test_errors_are_those_of_any_other_mean():
    generator = np.random.default_rng(0)
    values, weights = generator.random(60), generator.dirichlet(np.full(60, 9))
    sample = replace(sample_of(values, values, values, weights), islands=np.arange(60) % 12)
    means = IslandMeans(np.bincount(sample.islands, weights))
    for island, total in enumerate(np.bincount(sample.islands, weights * values)):
        means.add(island, total)
    wanted = Weighting.of(sample).estimate(values)
    assert (means.means().values, means.means().errors) == pytest.approx(
        (wanted.mean, wanted.standard_error)
    )


@pytest.mark.parametrize("clock", ["none", "uniform"])
def test_a_run_writes_the_tables_and_the_plots(tmp_path, clock):
    (tmp_path / "a.fasta").write_text(FASTA)
    options = (
        f"--model JC69+G --report siterates,ancstates --clock {clock} --tolerance 1 --threads 1"
    )
    assert (
        main(["run", str(tmp_path / "a.fasta"), *options.split(), "--out", str(tmp_path / "out")])
        == 0
    )

    def read(name):
        return list(
            csv.DictReader((tmp_path / "out" / name).read_text().splitlines(), delimiter="\t")
        )

    rates = [float(row["siterates"]) for row in read("sites.tsv")]
    assert rates[0] < rates[5]
    assert read("ancestors.tsv")[0]["clade"] == (".***" if clock == "none" else "****")
    first = [
        row for row in read("ancestral_states.tsv") if (row["node"], row["site"]) == ("node1", "1")
    ]
    assert sum(float(row["probability"]) for row in first) == pytest.approx(1, abs=0.004)
    assert max(first, key=lambda row: float(row["probability"]))["state"] == "A"
    assert "likeliest state at each site" in (tmp_path / "out" / "report.html").read_text()
