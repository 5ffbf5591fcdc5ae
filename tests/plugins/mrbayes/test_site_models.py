"""Codons, doublets, covarion and the other rate models, as MrBayes reads and scores them."""

import numpy as np
import pytest

from asmc_bridge.analysis import toml
from asmc_bridge.errors import InputError, UnsupportedError
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.jobs.score import score_files
from asmc_mrbayes.export import EXPORTER
from asmc_mrbayes.samples.coordinates import Coordinates
from made_conversions import load, plain, run_mb, table
from made_suffixes import CASES, CODON, GENES, THIRDS, nexus
from nexus_support import data_block, read
from support import SHARED, needs_mb, needs_shared

#: MrBayes has none of these as they come out of a conversion.
NOT_EXPORTED = ("translated", "adgamma", "breaks")


def differences(source, stem):
    """MrBayes's LnL and LnPr less ours."""
    trees, values = stem.with_suffix(".t"), stem.with_suffix(".p")
    _, scores = score_files(AnalysisOptions(file=str(source)), [trees], values)
    theirs = table(values.read_text())
    ours = np.array([(score.log_likelihood, score.log_prior) for score in scores]).T
    return theirs["LnL"] - ours[0], theirs["LnPr"] - ours[1]


def short(text):
    return text.replace(
        "mcmc ngen=1000000", "mcmc ngen=240 samplefreq=80 nruns=1 nchains=1 filename=mb"
    )


@needs_mb
@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "exported"),
    [(case, False) for case in CASES if case not in ("adgamma", "breaks")]
    + [(case, True) for case in CASES if case not in NOT_EXPORTED],
)
def test_scores_agree_with_mrbayes(tmp_path, case, exported):
    text = nexus(*CASES[case])
    analyses = load(tmp_path / "in.nex", text)
    run_mb(tmp_path, short(EXPORTER.export(analyses) if exported else text))
    likelihood, prior = differences(tmp_path / "in.nex", tmp_path / "mb")
    if case == "dirichlet":  # where only the LnL of MrBayes's random start is sure to be right
        likelihood = likelihood[0]
    assert likelihood == pytest.approx(0, abs=0.01)
    assert np.ptp(prior) < 0.01


@needs_mb
def test_identical_characters_are_scored_with_the_frequencies_that_mrbayes_shares(tmp_path):
    text = data_block(["000", "111", "220", "002"], "standard")
    text += "begin mrbayes; prset symdirihyperpr=fixed(2); mcmc ngen=1000000; end;\n"
    (tmp_path / "in.nex").write_text(text)
    run_mb(tmp_path, text)
    options = AnalysisOptions(file=str(tmp_path / "in.nex"))
    _, scores = score_files(options, [tmp_path / "mb.t"], tmp_path / "mb.p")
    start = np.loadtxt(tmp_path / "mb.p", skiprows=2)[0]
    assert scores[0].log_likelihood == pytest.approx(start[1], abs=0.01)


@needs_mb
def test_adgamma_with_no_correlation_is_gamma_here_but_not_in_mrbayes(tmp_path):
    commands = "lset rates={}; prset shapepr=fixed(0.5) ratecorrpr=fixed(0);"
    (tmp_path / "in.nex").write_text(nexus("dna", commands.format("adgamma")))
    errors = {}
    for rates in ("gamma", "adgamma"):
        (folder := tmp_path / rates).mkdir()
        run_mb(folder, short(nexus("dna", commands.format(rates))))
        errors[rates] = np.abs(differences(tmp_path / "in.nex", folder / "mb")[0]).max()
    assert errors["gamma"] < 0.01 < 1 < errors["adgamma"]


@needs_shared
@pytest.mark.parametrize(
    "source",
    [
        *(f"small-models/{n}.nex" for n in ("codon-ny98", "doublet", "covarion", "symdirichlet")),
        "analyses/mb-codon/codon.nex",
        "analyses/mb31-bglobin/bglobin.nex",
        "analyses/octopus-complete/complete.nxs",
    ],
)
def test_stored_samples_of_mrbayes_get_its_scores(source):
    path = SHARED / source
    likelihood, prior = differences(path, path if "small" in source else path.with_name("mrbayes"))
    assert likelihood == pytest.approx(0, abs=0.01)
    assert np.ptp(prior) < 0.01


@needs_shared
def test_kim_gets_mrbayess_scores_without_the_characters_that_it_drops(tmp_path):
    """MrBayes takes their numbers of states from columns of a codon partition that hold only A."""
    folder = SHARED / "analyses/mb31-kim"
    text = (folder / "kim.nex").read_text(errors="replace")
    dropped = "1699 1705 1718 1721 1723 1726 1727 1729 1730 1733"
    (analysis,) = load(tmp_path / "in.nex", f"{text}\nbegin mrbayes; exclude {dropped}; end;\n")
    assert any("can drop characters of partition 7" in each for each in analysis.warnings)
    assert differences(tmp_path / "in.nex", folder / "mrbayes")[0] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("case", CASES)
def test_an_analysis_survives_toml_and_its_values_a_p_file(case):
    datatype, commands = CASES[case]
    analysis = read(nexus(datatype, f"{commands} report ancstates=yes;"))
    (again,) = toml.loads(toml.dumps([analysis]), analysis.source)
    assert plain(again.partitions) == plain(analysis.partitions)
    assert {partition.reports for partition in again.partitions} == {frozenset({"ancstates"})}
    coordinates = Coordinates(analysis)
    values = coordinates.starting_values()
    assert coordinates.from_row(coordinates.to_row(values)) == pytest.approx(values)


@pytest.mark.parametrize("case", NOT_EXPORTED)
def test_what_mrbayes_would_run_otherwise_is_not_exported(case):
    with pytest.raises(UnsupportedError, match="MrBayes"):
        EXPORTER.export([read(nexus(*CASES[case]))])


@pytest.mark.parametrize(
    ("commands", "warning"),
    [
        (f"{CODON};", "uniform(0.001,1000)"),
        (f"{CODON} omegavar=ny98; prset ny98omega1pr=beta(2,5);", "samples a uniform one"),
        (f"{CODON} omegavar=m3 rates=gamma;", "comes to rates=equal"),
        (f"{GENES} {CODON} omegavar=m3; prset ratepr=variable;", "leaves that out"),
        ("lset covarion=yes rates=invgamma;", "comes to rates=gamma"),
        ("lset covarion=yes; prset covswitchpr=exp(1);", "cuts it at 0.01"),
        ("lset rates=lnorm nlnormcat=6;", "takes ngammacat"),
        ("lset rates=adgamma;", "computes another likelihood"),
        (f"{THIRDS} lset rates=adgamma; unlink shape=(all);", "computes another likelihood"),
        (f"{CODON} omegavar=m10;", "from 0.05 to 100"),
        ("lset nst=mixed;", "Splitmerge2"),
    ],
)
def test_where_mrbayes_differs_from_what_is_stated_there_is_a_warning(commands, warning):
    assert any(warning in each for each in read(nexus("dna", commands)).warnings)


def test_a_model_that_mrbayes_runs_as_stated_has_no_warning():
    analysis = read(
        nexus("dna", f"{CODON} omegavar=ny98; prset omegapr=fixed(1); report possel=yes;")
    )
    assert not analysis.warnings
    assert "omegapr" in analysis.ignored
    assert "possel" not in analysis.ignored


@pytest.mark.parametrize(
    ("commands", "error", "message"),
    [
        (f"{CODON} omegavar=m10; prset codoncatfreqs=fixed(.5,.3,.2);", UnsupportedError, "M10"),
        (f"{GENES} lset rates=adgamma;", UnsupportedError, "unlink correlation"),
        (f"{GENES} databreaks 23 25; lset rates=adgamma;", UnsupportedError, "into another"),
        ("databreaks 61;", InputError, "character's number"),
        (f"{CODON}; exclude 60;", InputError, "59 sites"),
        (f"{THIRDS} exclude 55-60; {CODON};", InputError, "sites 1, 4 and 7"),
        ("pairs 1:2; lset nucmodel=doublet;", InputError, "these have none: 3, 4"),
        ("pairs 1:2, 2:3;", InputError, "character 2 is paired twice"),
        ("prset m3omegapr=fixed(1,0.5,2);", InputError, "values that rise"),
    ],
)
def test_what_cannot_be_run_is_refused_at_its_line(commands, error, message):
    with pytest.raises(error, match=message) as caught:
        read(nexus("dna", commands))
    assert caught.value.location.line > 14


@pytest.mark.parametrize("nucmodel", ["codon", "protein"])
def test_a_stop_codon_is_named_with_the_codes_that_allow_it(nucmodel):
    text = data_block(["AAACCC", "AAATGA", "AGACCC"]) + f"lset nucmodel={nucmodel}"
    with pytest.raises(InputError, match=r"TGA in 't2' at sites 4-6.*code yeast or mycoplasma"):
        read(f"{text};")
    assert read(f"{text} code=invermt;").sites == (6 if nucmodel == "codon" else 2)


def test_standard_characters_may_have_more_than_ten_states():
    analysis = read(data_block(["0F1", "C01", "?50", "310"], "standard", 'symbols="0~9 A~F"'))
    assert analysis.partitions[0].state_counts.tolist() == [13, 16, 2]
    (again,) = toml.loads(toml.dumps([analysis]), analysis.source)
    assert plain(again.partitions) == plain(analysis.partitions)
    with pytest.raises(UnsupportedError, match="more than 10 states"):
        EXPORTER.export([analysis])
