"""The set `mrbayes` against MrBayes's own, and what `propset` and `--move` make of it."""

import re
import subprocess

import pytest

from asmc_bridge.cli import main
from nexus_support import data_block
from support import needs_mb

DNA = data_block(["ACGTAC", "ACGAAC", "ACTTAG", "AGGTCC", "CCGTAC", "ACGGAT"])
FOUR_TAXA = data_block(["ACGTAC", "ACGAAC", "ACTTAG", "AGGTCC"])
PROTEIN = data_block(["ARND", "ARNE", "AKND", "SKND", "SRNE"], "protein")
BINARY = ["0101", "0110", "1100", "1011", "0011"]
THIRDS = "charset a=1-2; charset b=3-4; charset c=5-6; partition p=3:a,b,c; set partition=p;"
UNLINKED = THIRDS + "lset applyto=(all) nst=mixed; unlink revmat=(all) brlens=(1,3);"
STRICT = "prset brlenspr=clock:uniform;"
RELAXED = "prset brlenspr=clock:birthdeath clockvarpr=igr clockratepr=exp(1);"

MODELS = {
    "F81": (DNA, ""),
    "four taxa": (FOUR_TAXA, ""),
    "HKY+G": (DNA, "lset nst=2 rates=gamma;"),
    "GTR+I+G": (DNA, "lset nst=6 rates=invgamma;"),
    "nst=mixed": (DNA, "lset nst=mixed; prset statefreqpr=fixed(equal);"),
    "partitions": (DNA, THIRDS + "lset rates=gamma; unlink shape=(1,2); prset ratepr=variable;"),
    "unlinked lengths": (DNA, UNLINKED),
    "constraint": (DNA, "constraint ab = 2 3; prset topologypr=constraints(ab);"),
    "mixed protein": (PROTEIN, "prset aamodelpr=mixed;"),
    "protein GTR": (PROTEIN, "prset aamodelpr=fixed(gtr);"),
    "restriction": (data_block(BINARY, "restriction"), ""),
    "standard": (data_block(BINARY, "standard"), "lset rates=gamma;"),
    "strict clock": (DNA, STRICT),
    "fixed root": (FOUR_TAXA, STRICT + "prset treeagepr=fixed(1) clockratepr=exp(1);"),
    "coalescent": (DNA, "prset brlenspr=clock:coalescence;"),
    "relaxed clock": (DNA, THIRDS + RELAXED),
}


@pytest.fixture
def write(tmp_path):
    def write(data, commands):
        path = tmp_path / "moves.nex"
        path.write_text(f"{data}begin mrbayes;\n{commands}\nend;\n")
        return path

    return write


@pytest.fixture
def listing(capsys):
    """What `asmc moves` prints after each label."""

    def listing(path, *options):
        assert main(["moves", str(path), *options]) == 0
        rows = map(str.split, capsys.readouterr().out.splitlines()[2:])
        return {label: cells for label, *cells in rows}

    return listing


def showmoves(path):
    """Each move's weight and first tuning value, as MrBayes prints them."""
    printed = subprocess.run(
        ["mb", path.name], cwd=path.parent, input="", capture_output=True, text=True, check=True
    ).stdout
    moves = {}
    for entry in re.split(r"-- Move +=", printed)[1:]:
        label = re.sub(r"(Tau|V|IgrBrlens)\{all\}", r"\1", entry.split()[0])
        weight = float(re.search(r"Rel\. prob\. += ([\d.]+)", entry)[1])
        step = re.search(r"(?:alpha|delta|lambda|p_ext|warp) += ([\d.]+)", entry)
        moves[label] = weight, step and float(step[1])
    return moves


def assert_same_moves(ours, theirs):
    ours = {label.replace("Submodel", "Revmat"): cells for label, cells in ours.items()}
    assert ours.keys() == theirs.keys()
    for label, (weight, step) in theirs.items():
        assert f"{float(ours[label][0]):.1f}" == f"{weight:.1f}", label
        if step is None:
            assert ours[label][3] == "-", label
        else:
            assert float(ours[label][3]) == pytest.approx(step, abs=1e-3), label


@needs_mb
@pytest.mark.parametrize("model", MODELS)
def test_defaults_are_those_of_mrbayes(write, listing, model):
    data, commands = MODELS[model]
    path = write(data, commands + " showmoves;")
    assert_same_moves(listing(path, "--moves", "mrbayes"), showmoves(path))


@needs_mb
@pytest.mark.parametrize(
    "commands",
    [
        "propset ExtTBR(Tau,V)$prob=12 ExtTBR(Tau,V)$p_ext=0.8 NNI(Tau,V)$prob=0;",
        "propset Local$lambda=0.5 Local$prob=2 ExtSS(Tau,V)$prob=1; propset parsspr$warp=0.3;",
        "propset ExtSS(Tau,V)$prob=0 TLMult$prob=1 Multiplier(V)$lambda=0.7;",
        "lset nst=2 rates=invgamma; propset Dirichlet(Tratio)$alpha=20 Slider(Pinvar)$delta=0.3"
        " Multiplier(Alpha)$prob=4 Slider(Pi)$prob=0;",
        THIRDS + "propset ExtSpr(Tau{all},V{all}) $prob=10; propset Nodeslider(V{all})$prob=0"
        " Dirichlet(Pi{all})$alpha=500;",
        UNLINKED + "propset MultNNI(Tau{all},V{1},V{2},V{3})$prob=9 Multiplier(V{2})$prob=3"
        " TLMultiplier(V{1})$prob=0 Splitmerge1(Revmat{2})$prob=0 Splitmerge2(Revmat{3})$alpha=20;",
        STRICT + "propset ExtSprClock(Tau,V)$p_ext=0.8 NNIClock(Tau,V)$prob=0 LocalClock$prob=2"
        " ExtSsClock(Tau,V)$prob=1 TreeStretch(V)$lambda=0.5 ParsFossilSPRClock(Tau,V)$prob=0;",
        STRICT + "propset NNI$prob=4 nodeslider$delta=0.2 ParsSPR$warp=0.3 Tree$prob=1;",
        THIRDS + RELAXED + "propset Multiplier(IgrBrlens{all})$prob=30 Multiplier(Igrvar{all})"
        "$lambda=1 Slider(Net_speciation{all})$prob=2 Multiplier(Clockrate{all})$prob=0;",
    ],
)
def test_propset_does_what_it_does_in_mrbayes(write, listing, commands):
    path = write(DNA, commands + " showmoves;")
    assert_same_moves(listing(path), showmoves(path))


def test_the_listing_gives_shares_and_says_what_adapts(write, listing):
    moves = listing(write(DNA, "propset Multiplier(V)$prob=69 TLMultiplier(V)$lambda=2;"))
    assert moves["Multiplier(V)"] == ["69", "69.0%", "69", "1.386", "yes"]
    assert moves["TLMultiplier(V)"] == ["3", "3.0%", "3", "2", "no"]
    assert moves["NNI(Tau,V)"] == ["5", "5.0%", "5", "-", "-"]


def test_a_guided_move_has_weight_only_with_a_reference(write, listing):
    weight, share, fitted_weight, *_ = listing(write(DNA, ""))["fitted_nni(Tau,V)"]
    assert (weight, share) == ("0", "0.0%")
    assert float(fitted_weight) > 0


def test_a_name_without_braces_stands_for_every_partition(write, listing):
    moves = listing(write(DNA, UNLINKED), "--moves", "mrbayes", "--move", "Nodeslider(V)=2")
    assert [cells[0] for label, cells in moves.items() if "Nodeslider" in label] == ["2"] * 3


def test_the_move_on_branch_rates_joins_another_set_by_its_mrbayes_name(write, listing):
    moves = listing(write(DNA, RELAXED), "--move", "Multiplier(IgrBrlens)=4")
    assert moves["Multiplier(Rates)"][0] == "4"


def test_a_move_that_mrbayes_hides_can_be_switched_off(write, listing):
    assert listing(write(DNA, "propset ParsTBR1(Tau,V)$prob=0;")) == listing(
        write(DNA, ""), "--moves", "mrbayes"
    )


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("ExtTBR(Tau,V)$p_ext=1.5", "ExtTBR(Tau,V) takes"),
        ("Multiplier(Alpha)$prob=1", "nothing to move"),
        ("NNIClock(Tau,V)$prob=1", "nothing to move"),
        ("Shuffle(Tau,V)$prob=1", "Shuffle"),
    ],
)
def test_a_bad_setting_is_refused_with_its_line(write, capsys, setting, complaint):
    path = write(DNA, f"propset {setting};")
    assert main(["moves", str(path)]) == 2
    message, line = capsys.readouterr().err, DNA.count("\n") + 2
    assert complaint in message
    assert re.search(rf"moves\.nex\D+{line}\b", message)
