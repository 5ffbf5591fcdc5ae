"""A run from Python has one BLAS thread, and the user's own work has as many as before."""

import pytest
import scipy.linalg  # noqa: F401  (which loads a second BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

import asmc_bridge
from asmc_bridge.machine.blas import one_blas_thread
from made_analyses import simulated


def threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    with threadpool_limits(2, "blas"):
        if threads() != {2}:
            pytest.skip("this BLAS cannot be given two threads")
        yield


def test_a_run_has_one_thread_while_it_lasts():
    seen = set()
    options = {"reference": "prior", "particles": 4, "beta": 0.5, "islands": 1, "threads": 1}
    asmc_bridge.run(simulated(5, 30), progress=lambda *_: seen.update(threads()), **options)
    assert (seen, threads()) == ({1}, {2})


def test_runs_that_overlap_may_end_in_any_order():
    first, second = one_blas_thread(), one_blas_thread()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert threads() == {1}
    second.__exit__(None, None, None)
    assert threads() == {2}
