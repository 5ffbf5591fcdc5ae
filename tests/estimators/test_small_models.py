"""Dated and constrained analyses, against long MrBayes runs and its stepping stone."""

import csv
import math

import pytest

import asmc_bridge
from support import SHARED, needs_shared

FOLDER = SHARED / "small-models"
NAMES = {"prop_ancfossil": "ancestor_share"}
LIMIT = 3.5


def rows(file, name):
    with (FOLDER / file).open() as lines:
        return [row for row in csv.DictReader(lines, delimiter="\t") if row["analysis"] == name]


@needs_shared
@pytest.mark.slow
@pytest.mark.parametrize("name", ["tip-uniform-igr", "fbd-ancestors", "node-birthdeath-tk02"])
def test_log_z_and_the_means_agree(name):
    result = asmc_bridge.run(FOLDER / f"{name}.nex", seed=1, threads=1)
    (reference,) = rows("references.tsv", name)
    joint = math.hypot(result.standard_error, float(reference["error"]))
    assert abs(result.log_marginal_likelihood - float(reference["log_z"])) < LIMIT * joint
    found = asmc_bridge.summarise(result).parameters.continuous
    ours = {parameter.lower(): marginal for parameter, marginal in found.items()}
    for row in rows("posterior.tsv", name):
        own = ours[NAMES.get(row["parameter"], row["parameter"].lower())]
        joint = math.hypot(own.standard_error, float(row["error"]))
        assert abs(own.mean - float(row["mean"])) < LIMIT * joint
