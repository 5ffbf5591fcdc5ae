"""NEXUS as people write it, and what is said about it when it is wrong."""

import numpy as np
import pytest

from asmc_bridge.errors import InputError, UnsupportedError
from asmc_mrbayes.commands import READER
from asmc_mrbayes.commands.interpreter import MAX_EXECUTE_DEPTH
from asmc_mrbayes.nexus.tokens import MAX_COMMENT_DEPTH
from nexus_support import NEXUS, data_block, read, read_file

DNA = data_block(["ACGT", "ACGA", "ACTT", "CCGT"])


def matrix(body, ntax=3, nchar=4, options="datatype=dna"):
    return (
        f"begin data; dimensions ntax={ntax} nchar={nchar}; format {options}; matrix\n{body};end;"
    )


def test_mesquite_file():
    (analysis,) = read_file(NEXUS / "mesquite.nex")
    assert analysis.taxa == ("Acer rubrum", "Björk", "D'Urville", "x-1", "2020")
    leaf, bark = analysis.partitions
    assert (leaf.name, bark.name) == ("leaf", "bark")
    assert leaf.characters.tolist() == [[1, 2, 4], [1, 1, 4], [2, 2, 1], [2, 1, 2], [1, 2, 2]]
    assert bark.characters.tolist() == [[1, 3, 2], [2, 2, 1], [3, 1, 5], [3, 1, 4], [1, 2, 2]]
    assert not analysis.warnings
    assert {"paup block", "startvals", "charstatelabels"} <= set(analysis.ignored)


@pytest.mark.parametrize(
    "text",
    [
        matrix("a ACGT\nb AC-R\nc N?GU"),
        matrix("a ac gt b a c - r c n?gu"),
        matrix("a\nAC\nGT\nb AC[x[y]]-{AG}\nc\n(ACGT)?G\nU"),
        matrix("a AC\nb AC\nc N?\n\nA GT\nc GU\nb -(A, G)\n", options="dat=nuc interleave"),
        matrix("a ACGT\nb ..~R\nc NN..", options="datatype=rna missing=N gap=~ match=."),
        matrix("a ACGT\nb AC-1\nc N?GU", options='datatype=dna equate="1={AG}"'),
        matrix("a ACGT\nb AC-R\nc N?GU").removesuffix("end;") + "begin mrbayes; end; end; end",
        matrix("a ACGT\nb AC-R\nc N?GU") + "begin labels; null end; quit; [never closed",
    ],
)
def test_spellings_of_one_matrix(text):
    analysis = read(text)
    assert analysis.taxa == ("a", "b", "c")
    expected = [[1, 2, 4, 8], [1, 2, 15, 5], [15, 15, 4, 8]]
    assert analysis.partitions[0].characters.tolist() == expected


def test_symbols_that_are_not_digits_are_states_in_order():
    text = data_block(["ab", "bc", "ca"], "standard", 'symbols="c b a"')
    assert read(text).partitions[0].characters.tolist() == [[4, 2], [2, 1], [1, 4]]


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (matrix("a ACGT\nb ACG\ncat ACGT"), 3, "'b' has only 3 characters"),
        (matrix("a ACGT\nb ACG\nelm ACGT"), 3, "'b' has only 3 characters"),
        (matrix("a ACGT\nb ACGTAA\nc ACGT"), 3, "'b' has 6 characters, but nchar is 4"),
        (matrix("a ACGT\nb ACGT\nc ACG"), 4, "'c' has 3 characters"),
        (matrix("a ACGT\nb ACGT"), 1, "has 2 taxa, but ntax is 3"),
        (matrix("a ACGT\nb ACGT\nc ACGT\nd ACGT"), 5, "ntax is 3, but the matrix goes on with 'd'"),
        (matrix("a ACGT\na ACGT\nc ACGT"), 3, "'a' comes again"),
        (matrix("a ACGT\nb ACJT\nc ACGT"), 3, "character 3 of 'b' is 'J'"),
        (matrix("a ACGT\nb AC{AJ}T\nc ACGT"), 3, "character 3 of 'b' is '{AJ}'"),
        (matrix("a ACGT\nb AC{A\nc ACGT"), 3, "character 3 of 'b' is '{'"),
        (matrix("a AC\nb AC\nc AC\na GT\nb G\nc GT", options="interleave"), 6, "'b' has 3"),
        (matrix("a AC.T\nb ACGT\nc ACGT", options="matchchar=."), 2, "nothing for matchchar"),
        (data_block(["01", "1x", "00"], "standard"), 3, "character 2 of 't2' is 'x'"),
        (matrix("a ACGT", nchar=10**12), 1, "number of characters from 1 to"),
        (matrix("", options="datatype=mixed(dna:1-2,protein:4)"), 1, "character 3 nowhere"),
        (DNA + "[a [b]\nmcmc;", 7, "never closed"),
        (DNA + "[" * (MAX_COMMENT_DEPTH + 1) + "]" * (MAX_COMMENT_DEPTH + 1), 7, "nested at most"),
        (DNA + "lset nst=", 7, "ends inside this lset"),
        (DNA + "lset nst=6\nmcmc;", 8, "';' is missing before 'mcmc'"),
        (DNA + "prset clockvarpr=igr\nexclude 1;", 8, "';' is missing"),
        (DNA + "showmodel\nlset nst=6;", 8, "expected ';'"),
        (DNA + "set autoclose=yes\nexclude 1;", 8, "';' is missing"),
        (DNA + "[two\nlines] lste nst=6;", 8, "did you mean 'lset'"),
        (DNA + "lset n=6;", 7, "'n' is ambiguous"),
        (DNA + "charset a = 1-999999999999999;", 7, "they run from 1 to 4"),
        (DNA + "charset a = 3-1;", 7, "backwards"),
        (DNA + "charset a = 1-4\\0;", 7, "step"),
        (DNA + "charset stem = 1; exclude stems;", 7, "did you mean 'stem'"),
        (DNA + "partition p = 2: 1-3, 3-4;", 7, "character 3 more than once"),
        (DNA + "partition p = 3: 1-2, 3-4;", 7, "promises 3 subsets but lists 2"),
        ("lset nst=6;", 1, "needs a matrix"),
        ("execute absent.nex;", 1, "no file 'absent.nex'"),
        ("#NEXUS begin trees; tree t = (a,b,c); end;", None, "no matrix"),
    ],
)
def test_mistakes_are_located(text, line, words):
    with pytest.raises(InputError, match=words) as caught:
        read(text)
    assert caught.value.location.file.endswith("test.nex")
    assert caught.value.location.line == line


@pytest.mark.parametrize("options", ["datatype=continuous", "transpose"])
def test_unsupported_formats(options):
    with pytest.raises(UnsupportedError, match=options.split("=")[-1]) as caught:
        read(matrix("", options=options))
    assert caught.value.notes[-1].status == "unsupported"


def test_hyphenated_and_numeric_names_in_sets():
    names = matrix("a ACGT\nb ACGT\nc ACGT\na-c ACGT\n1 ACGT\nf ACGT\ng ACGT", ntax=7)
    assert read(names + "delete a-c '1';").taxa == ("a", "b", "c", "f", "g")
    assert read(names + "delete a - c;").taxa == ("a-c", "1", "f", "g")
    assert read(names + "taxset x-y = 2-3 F; delete X-Y; restore b;").taxa[:3] == ("a", "b", "a-c")


def test_a_mistake_in_a_sets_block_is_only_a_warning():
    (warning,) = read(DNA + "begin sets; charset a = 1-9; end;").warnings
    assert "line 7: this charset was skipped" in warning


def test_a_misspelt_mrbayes_block_is_pointed_out():
    assert "begin mrbayes" in read(DNA + "begin mrbays; lset nst=6; end;").warnings[0]


def test_a_script_without_semicolons():
    assert read("execute genes.nex\nlset nst=6\nmcmc").partitions[0].model == "GTR"


def test_execute_looks_in_the_working_directory_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert read("exe genes.nex;").sites == 60
    (tmp_path / "genes.nex").write_text(DNA)
    assert read("exe genes.nex;").sites == 4


def test_execute_refuses_cycles_and_depth(tmp_path):
    for number in range(MAX_EXECUTE_DEPTH + 2):
        (tmp_path / f"{number}.nex").write_text(f"execute {number + 1}.nex;")
    with pytest.raises(InputError, match="nested at most"):
        read_file(tmp_path / "0.nex")
    (tmp_path / "2.nex").write_text("\nexecute 0.nex;")
    with pytest.raises(InputError, match=r"2\.nex, line 2: '0.nex' is already being executed"):
        read_file(tmp_path / "0.nex")


def test_a_million_sites_on_one_line():
    rows = " ".join(f"t{shift} {('ACGT' * 250_001)[shift:][:1_000_000]}" for shift in range(4))
    analysis = read(matrix(rows, 4, 1_000_000) + r"exclude 2-.\2;")
    assert np.array_equal(analysis.partitions[0].characters[1], np.tile([2, 8], 250_000))


@pytest.mark.parametrize(
    "text", ["#NEXUS\n", "[note]\n #nexus", "Begin data;", "exec a.nex;", "set autoclose=yes;"]
)
def test_recognised(text):
    assert READER.recognises(text)


@pytest.mark.parametrize(
    "text", [">a\nACGT", "4 10\na ACGT", "CLUSTAL W", "# STOCKHOLM 1.0", "format = 1", "(a,b);"]
)
def test_not_recognised(text):
    assert not READER.recognises(text)
