import json

import dendropy
import numpy as np
import pytest
from scipy.linalg import expm

from asmc_bridge.extension.registry import Registry
from asmc_bridge.jobs.save import write_result
from made_results import AWKWARD, make_result, make_sample


def test_the_written_consensus_has_the_recorded_log_likelihood(tmp_path):
    result = make_result(make_sample(noise=0.5), outgroup=3)
    write_result(result, tmp_path, Registry())
    recorded = json.loads((tmp_path / "result.json").read_text())["consensus"]
    assert 0 < recorded["splits"] < 5

    kappa, *frequencies = result.sample.weights @ result.sample.values
    rates = np.array([[0, 1, kappa, 1], [1, 0, 1, kappa], [kappa, 1, 0, 1], [1, kappa, 1, 0]])
    rates *= frequencies
    rates -= np.diag(rates.sum(axis=1))
    rates /= -np.diag(rates) @ frequencies
    characters = result.analysis.partitions[0].characters

    def partial(node):
        if node.is_leaf():
            return characters[AWKWARD.index(node.taxon.label)] >> np.arange(4)[:, None] & 1
        below = [expm(rates * child.edge.length) @ partial(child) for child in node.child_nodes()]
        return np.prod(below, axis=0)

    tree = dendropy.Tree.get(path=tmp_path / "consensus.nex", schema="nexus")
    expected = np.log(frequencies @ partial(tree.seed_node)).sum()
    assert recorded["log_likelihood"] == pytest.approx(expected, abs=1e-6)
