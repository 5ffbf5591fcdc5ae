"""Keeps numpy's and scipy's BLAS to one thread.

A BLAS starts a thread for each core. They would compete with a run's own, and its sums depend on
their number.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from importlib import import_module
from typing import Any

_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_lock, _limit, _users = threading.Lock(), ExitStack(), 0


def start_blas_with_one_thread() -> None:
    """For a process that is ours, before it imports numpy."""
    os.environ.update(dict.fromkeys(_VARIABLES, "1"))


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """For a process that is the user's: the last thread to leave puts back the number it had."""
    global _users
    with _lock:
        if not _users and any(os.environ.get(name) != "1" for name in _VARIABLES):
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@cache
def _libraries() -> Any:
    """Only those that are loaded can be found."""
    import_module("scipy.linalg")
    return import_module("threadpoolctl").ThreadpoolController()
