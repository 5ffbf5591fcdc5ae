"""However a move arrives, is weighted and is run, a seed gives one result."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge.plugin import moves as m
from plugin_support import FASTA, QUICK, asmc, install

SOURCE = """\
from asmc_bridge.plugin import moves as m

@m.move("lengths", tuning=m.Tuning(0.1))
def nudge(state, edge, step):
    m.set_length(state, edge, m.length(state, edge) + step * m.normal(state))
    return 0.0
"""


def outcome(folder, options):
    assert asmc(f"run {options} {QUICK} --out out --force") == 0
    return json.loads((folder / "out/result.json").read_text())["log_marginal_likelihood"]


def test_every_route_and_way_of_weighting_agrees(folder):
    (folder / "nudging.py").write_text(SOURCE)
    rows = FASTA.replace("\n>", "\n\n").replace(">", "").split()
    (folder / "five.nex").write_text(
        "#NEXUS\nbegin data; dimensions ntax=5 nchar=20; format datatype=dna; matrix\n"
        + "".join(f"{name} {row}\n" for name, row in zip(rows[::2], rows[1::2], strict=True))
        + "; end;\nbegin mrbayes; prset statefreqpr=fixed(equal); propset nudge$prob=2; mcmc; end;"
    )
    by_file = outcome(folder, "five.fasta --model JC69 --plugin nudging.py --move nudge=2")
    by_propset = outcome(folder, "five.nex --plugin nudging.py")  # which selects MrBayes's set
    by_flag = "five.fasta --model JC69 --moves mrbayes --plugin nudging.py --move nudge="
    assert outcome(folder, by_flag + "2") == by_propset != outcome(folder, by_flag + "1")

    from nudging import nudge

    analysis = asmc_bridge.load("five.fasta", model="JC69", move_weights={"nudge": 2})
    settings = {"reference": "prior", "particles": 8, "beta": 0.5, "islands": 1, "seed": 1}
    result = asmc_bridge.run(analysis, plugins=[nudge], **settings)
    assert result.log_marginal_likelihood == by_file
    proposed = {record.name: record.proposed for record in result.moves}
    assert proposed["nudge(V)"] / proposed["branch_walk(V)"] == pytest.approx(2 / 0.8, rel=0.1)

    install(folder, "nudging", "nudging")
    assert outcome(folder, "five.fasta --model JC69 --move nudge=2") == by_file


@m.move("topology", tuning=m.Tuning(1.0, high=4.0), at_cursor=True)
def stretch_nni(state, edge, step):
    back = m.reverse(state, edge)
    if m.leaves_tip(state, edge) or m.leaves_tip(state, back):
        return m.REJECT
    m.swap(state, m.others(state, edge)[0], m.others(state, back)[0])
    log_factor = step * (m.uniform(state) - 0.5)
    m.set_length(state, edge, m.length(state, edge) * math.exp(log_factor))
    return log_factor


@pytest.mark.parametrize("reference", ["prior", "fitted"])
def test_compiling_and_threads_change_nothing(folder, reference):
    analysis = asmc_bridge.load("five.fasta", model="JC69", move_weights={"stretch_nni": 0.2})
    settings = {"reference": reference, "particles": 20, "beta": 1, "islands": 2, "seed": 1}
    first, *others = (
        asmc_bridge.run(
            analysis, plugins=[replace(stretch_nni, compiled=compiled)], threads=threads, **settings
        )
        for compiled in (False, True)
        for threads in (1, 2)
    )
    assert any(r.name.startswith("stretch_nni") and r.accepted for r in first.moves)
    for other in others:
        assert other.log_marginal_likelihood == first.log_marginal_likelihood
        assert other.moves == first.moves
        np.testing.assert_array_equal(other.sample.lengths, first.sample.lengths)
