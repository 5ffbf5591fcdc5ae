"""What a plugin's author may write in compiled code, however its functions are linked."""

import numba
import numpy as np
import pytest

from asmc_bridge.compiled.jit import compiled, inlined, subroutine
from asmc_bridge.compiled.watch import CompilationWatch


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))


@inlined
def scaled(x, by=2):
    return x * by


@subroutine
def polynomial(x):
    return scaled(x) + scaled(x, by=10) * scaled(x, 3)


@subroutine
def pick(pair, index):
    return pair[index]


@subroutine
def checked(x):
    if x < 0:
        raise ValueError("below zero")
    return x


@subroutine
def show(values):
    print(values, len(values))


@compiled
def is_even(n):
    return True if n == 0 else is_odd(n - 1)


@compiled
def is_odd(n):
    return False if n == 0 else is_even(n - 1)


@compiled
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def test_defaults_keywords_and_constants_reach_a_subroutine():
    def caller(x):
        return polynomial(x) + pick((x, 0.5), 1)

    assert compiled(caller)(3) == caller(3) == 276.5


def test_a_subroutine_is_translated_once_for_all_callers_and_constants():
    @subroutine
    def successor(x):
        return x + 1

    translated = []

    class Names(CompilationWatch):
        def on_start(self, event):
            translated.append(event.data["dispatcher"].py_func.__name__)
            super().on_start(event)

    with Names():
        assert compiled(lambda x: successor(x) * successor(1))(4) == 10
        assert compiled(lambda x: successor(7) - x, allocates=True)(4) == 4
    assert translated.count("successor") == 1


def test_a_function_of_numbas_own_may_stand_between_two_of_ours():
    between = numba.njit(lambda x: polynomial(x) + factorial(x))
    assert compiled(lambda x: between(x) + polynomial(1))(3) == 276 + 6 + 32


def test_functions_may_call_themselves_and_each_other():
    assert factorial(5) == 120
    assert (is_even(10), is_even(7), is_odd(7)) == (True, False, True)


def test_a_subroutine_may_print(capsys):
    compiled(lambda values: show(values), allocates=True)(np.arange(3))
    assert capsys.readouterr().out == "[0 1 2] 3\n"


def test_an_exception_in_a_subroutine_reaches_python():
    with pytest.raises(ValueError, match="below zero"):
        compiled(lambda x: checked(x) + checked(x + 1))(-3)


def test_a_subroutine_that_does_not_compile_is_named():
    @subroutine
    def broken(x):
        return x.no_such_attribute

    with pytest.raises(numba.TypingError, match="no_such_attribute"):
        compiled(lambda x: broken(x))(1)
