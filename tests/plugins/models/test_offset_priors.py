"""The priors with a lower bound. tests/chain/test_priors.py has their draws and densities."""

import numpy as np
import pytest


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("offsetexponential", (2, 5)),
        ("offsetgamma", (2, 5, 2)),
        ("offsetlognormal", (2, 5, 2)),
        ("truncatednormal", (2, -8, 0.5)),
    ],
)
def test_the_support_starts_at_the_bound(registry, name, arguments):
    assert registry.priors.get(name).support(np.array(arguments, float), 1).low == 2


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("offsetexponential", (2, 2)),
        ("offsetexponential", (2, 5, 1)),
        ("offsetgamma", (2, 5)),
        ("offsetlognormal", (2, 5, 0)),
        ("truncatednormal", (40, 0, 1)),
    ],
)
def test_bad_arguments(registry, name, arguments):
    with pytest.raises(ValueError, match="mean"):
        registry.priors.get(name).support(np.array(arguments, float), 1)
