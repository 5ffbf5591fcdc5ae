import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import asmc_bridge
from asmc_bridge import InputError
from asmc_bridge.analysis.description import Constraint, MoveSetting
from asmc_bridge.jobs import save
from asmc_bridge.output.report import page
from made_reports import chain_result, dated_result, full_result
from made_results import make_partition


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(save, "consensus_log_likelihood", lambda result, registry: -1.0)
    monkeypatch.setattr(save, "prior_table", lambda analysis, registry: None)
    monkeypatch.setattr(page, "_plotly_script", str)


def constrained():
    result = chain_result()
    analysis = result.analysis
    ordered = np.arange(30) % 3 == 0
    morphology = make_partition("m", 12, datatype="standard", model="Mk", ordered=ordered)
    tree = replace(
        analysis.tree,
        constraints=(Constraint("pair", frozenset({1, 2})),),
        fixed_tree=result.sample.tree(0),
    )
    changes = {"tree": tree, "outgroup": 2, "move_settings": (MoveSetting("NNI", 2.0),)}
    analysis = replace(analysis, partitions=(*analysis.partitions, morphology), **changes)
    return replace(result, analysis=analysis, diagnostics={"stone_ess": np.nan})


@pytest.mark.parametrize("make", [full_result, dated_result, constrained])
def test_a_result_that_is_read_gives_the_same_files_again(tmp_path, make):
    first, second = tmp_path / "first", tmp_path / "second"
    result = make()
    asmc_bridge.save(result, first)
    again = asmc_bridge.read_result(first)
    assert (again.settings, again.moves) == (result.settings, result.moves)
    assert again.island_log_evidence == result.island_log_evidence
    asmc_bridge.save(again, second)
    for path in first.iterdir():
        # The trace is kept to ten digits, and a tree may be written in another order.
        if path.name not in ("report.html", "particles.npz", "result.json"):
            assert (second / path.name).read_text() == path.read_text()
    records = [json.loads((folder / "result.json").read_text()) for folder in (first, second)]
    for record in records:
        record["model"]["fixed_tree"] = sorted(record["model"]["fixed_tree"] or "")
    assert records[0] == records[1]
    with pytest.raises(InputError, match="does not hold its matrix"):
        asmc_bridge.run(again.analysis)


def test_a_folder_that_cannot_be_read_is_explained(tmp_path):
    asmc_bridge.save(full_result(), tmp_path / "one")
    asmc_bridge.save(dated_result(), tmp_path / "other")
    path = tmp_path / "one" / "result.json"
    record = json.loads(path.read_text())
    with pytest.raises(InputError, match=r"choose one of .*one, .*other"):
        asmc_bridge.read_result(tmp_path)
    with pytest.raises(InputError, match=r"holds no result\.json"):
        asmc_bridge.read_result(tmp_path / "absent")
    shutil.copy(tmp_path / "other" / "particles.npz", path.parent)
    for text, message in [
        (json.dumps(record), "of different runs"),
        (json.dumps(record | {"format_version": 99}), "in format 99"),
        (json.dumps(record | {"model": 3}), "damaged"),
        (json.dumps(record)[:500], "damaged"),
    ]:
        path.write_text(text)
        with pytest.raises(InputError, match=message):
            asmc_bridge.read_result(path)
