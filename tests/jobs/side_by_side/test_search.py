"""`asmc select` with no list of models, and with options that suit only some."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from asmc_bridge.errors import InputError
from asmc_bridge.input.options import AnalysisOptions
from asmc_bridge.jobs.select.candidates import Candidates, load_candidates
from asmc_bridge.jobs.select.search import search_for
from asmc_bridge.settings import Settings
from made_results import make_result
from side_by_side_support import select

FIVE = AnalysisOptions(file="five.fasta")


def test_only_the_models_in_contention_are_run_to_the_tolerance(registry):
    """The runs are stood in for, by a log Z that adds a term for each part of the model."""
    matrices = {"GTR": -30, "SYM": -90, "TN93": -2, "HKY": 0, "K2P": -70, "JC69": -200}
    rates = {"G": -20, "": -300, "I": -60, "I+G": 0}
    runs, made = [], make_result()

    def run(entries):
        for entry in entries:
            name = entry.label.partition(",")[0]
            matrix, _, variation = name.partition("+")
            runs.append((name, entry.settings.tolerance))
            log_z, error = matrices[matrix] + rates[variation], entry.settings.tolerance
            yield replace(made, log_marginal_likelihood=log_z, standard_error=error)

    run_set = SimpleNamespace(run=run, seed=1, seed_for=lambda *_: 1, check_starts=lambda _: None)
    search = search_for(Candidates(FIVE, ["five.fasta"]), registry)
    selection = search.run(run_set, Settings(tolerance=0.05))
    assert [model.name for model in selection.models[:2]] == ["HKY+I+G", "TN93+I+G"]
    assert {name for name, tolerance in runs if tolerance == 0.05} == {"HKY+I+G", "TN93+I+G"}
    assert len(set(runs)) == len(runs) == 4 + 5 + 3 + 2


@pytest.mark.slow
def test_a_file_alone_is_enough():
    record = select("five.fasta --reference prior --particles 8 --beta 0.5 --islands 2 --seed 1")
    assert {"GTR", "GTR+G", "GTR+I+G"} < {model["name"] for model in record["models"]}


def test_a_move_is_used_where_it_suits(registry):
    options = replace(FIVE, move=[("Dirichlet.simplex", 1.0)])
    found = load_candidates(Candidates(options, ["five.fasta"], ["JC69", "HKY"]), registry)
    assert [len(analysis.move_settings) for analysis in found.values()] == [0, 1]
    with pytest.raises(InputError, match="nothing to move"):
        load_candidates(Candidates(options, ["five.fasta"], ["JC69", "K2P"]), registry)
