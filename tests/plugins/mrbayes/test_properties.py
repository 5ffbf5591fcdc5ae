"""Seeded properties of the reader, and fuzzing."""

import contextlib
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asmc_bridge.errors import InputError, UnsupportedError
from asmc_mrbayes.commands import READER
from asmc_mrbayes.commands.catalogue import COMMANDS
from nexus_support import NEXUS, data_block, read, read_all

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)

NUCLEOTIDES = {"A": 1, "c": 2, "G": 4, "u": 8, "Y": 10, "-": 15, "?": 15, "{A T}": 9, "(CG)": 6}
FILLERS = st.sampled_from(["", "", " ", "\t", "[x]", "[;'[y]]"])
NAMES = st.text("abÅ1-_.' ;[(,", min_size=1, max_size=6)


@st.composite
def matrices(draw):
    names = draw(st.lists(NAMES, min_size=3, max_size=5, unique=True))
    nchar = draw(st.integers(1, 8))
    row = st.lists(st.sampled_from(list(NUCLEOTIDES)), min_size=nchar, max_size=nchar)
    return {name: draw(row) for name in names}


def write(rows, width, nchar, filler):
    quoted = {name: "'" + name.replace("'", "''") + "'" for name in rows}
    length = max(map(len, rows.values()))
    lines = [
        f"{quoted[name]} {filler.join(row[start : start + (width or length)])}\n"
        for start in range(0, length, width or length)
        for name, row in rows.items()
    ]
    return (
        f"begin data; dimensions ntax={len(rows)} nchar={nchar}; "
        f"format datatype=dna interleave={'yes' if width else 'no'}; matrix\n{''.join(lines)};"
    )


@seeded
@given(matrices(), st.integers(0, 5), FILLERS)
def test_a_matrix_reads_back_however_it_is_laid_out(rows, width, filler):
    nchar = len(next(iter(rows.values())))
    analysis = read(write(rows, width, nchar, filler))
    assert analysis.taxa == tuple(rows)
    expected = [[NUCLEOTIDES[cell] for cell in row] for row in rows.values()]
    assert analysis.partitions[0].characters.tolist() == expected


@seeded
@given(matrices(), st.integers(0, 5), FILLERS, st.booleans(), st.data())
def test_a_row_of_the_wrong_length_is_never_accepted(rows, width, filler, longer, data):
    row = rows[data.draw(st.sampled_from(list(rows)))]
    nchar = len(row)
    row[-1:] = ["A", "A"] if longer else []
    with pytest.raises(InputError):
        read(write(rows, width, nchar, filler))


@seeded
@given(st.lists(st.tuples(st.integers(1, 30), st.integers(0, 30), st.integers(1, 4)), min_size=1))
def test_sets_are_unions_of_ranges(ranges):
    ranges = [(first, min(first + span, 30), step) for first, span, step in ranges]
    text = " ".join(f"{a} -{'.' if b == 30 else b}\\ {step}" for a, b, step in ranges)
    analysis = read(data_block(["A" * 30] * 3) + f"charset s = {text}; exclude all; include s;")
    expected = {site for a, b, step in ranges for site in range(a, b + 1, step)}
    assert analysis.partitions[0].columns.tolist() == sorted(expected)


@seeded
@given(st.data())
def test_any_unique_abbreviation_in_any_case(data):
    def shorten(word, least):
        short = word[: data.draw(st.integers(least, len(word)))]
        return data.draw(st.sampled_from([short, short.upper(), short.title()]))

    commands = (
        f"{shorten('lset', 2)} {shorten('rates', 1)}={shorten('gamma', 1)};"
        f"{shorten('prset', 3)} {shorten('shapepr', 2)} = {shorten('uniform', 1)}(1, 2);"
    )
    analysis = read(data_block(["A"] * 3) + commands)
    assert str(analysis.parameter("Alpha").prior) == "uniform(1,2)"


def mutate(text, vocabulary, rng):
    pieces = re.findall(r"\w+|\s+|.", text)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(pieces) + 1)
        source = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.choice([0, 1, 1, 3, 40])] = rng.choice(
            [[], [rng.choice(vocabulary)], pieces[source : source + rng.choice([1, 5, 30])]]
        )
    return "".join(pieces)


@pytest.mark.parametrize("mutants", [1500, pytest.param(15_000, marks=pytest.mark.slow)])
def test_mutants_of_the_fixtures_raise_only_our_errors(mutants):
    texts = [path.read_text(encoding="utf-8") for path in sorted(NEXUS.iterdir())]
    vocabulary = [*"[]'\";=(){},:-\\.$|*0²é\n", "1e999", "9" * 5000, "''", "all", "fixed("]
    vocabulary += [f" {word} " for name in COMMANDS for word in (name, *COMMANDS[name].options)][
        ::8
    ]
    rng = random.Random(mutants)
    accepted = 0
    for _ in range(mutants):
        text = mutate(rng.choice(texts), vocabulary, rng)
        READER.recognises(text)
        with contextlib.suppress(InputError, UnsupportedError):
            accepted += bool(read_all(text))
    assert 0.05 * mutants < accepted < 0.95 * mutants
