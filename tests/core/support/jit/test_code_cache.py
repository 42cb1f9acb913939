import runpy
import sys

import numba
import pytest
from numba.core import caching

from starfathom.core.support.jit import code_cache
from starfathom.core.support.jit.code_cache import keep_compiled


def double(x):
    return 2 * x


def fresh(folder):
    """The function as a new process would have it."""
    return keep_compiled(numba.njit(double), folder)


def loaded(function):
    return sum(function.stats.cache_hits.values())


def test_code_is_compiled_once(tmp_path):
    first, second = fresh(tmp_path), fresh(tmp_path)
    assert (first(2), second(3)) == (4, 6)
    assert (loaded(first), loaded(second)) == (0, 1)


def test_two_processes_that_compile_different_signatures_at_once_do_not_mix_them(tmp_path):
    one, other, later = fresh(tmp_path), fresh(tmp_path), fresh(tmp_path)
    one(1), other(0.25)
    assert (later(0.75), later(2**60)) == (1.5, 2**61)
    assert loaded(later) == 2


@pytest.mark.parametrize("damage", [lambda x: b"", lambda x: x[:500], lambda x: x[:900] + x[901:]])
def test_damaged_code_is_never_run_and_is_replaced(tmp_path, damage):
    fresh(tmp_path)(1)
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    second, third = fresh(tmp_path), fresh(tmp_path)
    assert (second(2), third(2)) == (4, 4)
    assert (loaded(second), loaded(third)) == (0, 1)


def test_code_that_cannot_be_saved_still_runs(tmp_path, caplog):
    (tmp_path / "cache").write_text("a file is in the way")
    assert fresh(tmp_path / "cache" / "code")(2) == 4
    assert "Cannot write to the cache" in caplog.text


def test_an_edited_constant_is_compiled_again(tmp_path):
    for factor in (2, 3):
        (tmp_path / "law.py").write_text(f"def law(x):\n    return {factor} * x\n")
        law = runpy.run_path(str(tmp_path / "law.py"), run_name=__name__)["law"]
        assert keep_compiled(numba.njit(law), tmp_path / "code")(1) == factor


def changed(*_, **__):
    raise TypeError("numba has changed")


CHANGES = {
    "no module": lambda patch: patch.setitem(sys.modules, "numba.core.caching", None),
    "no class": lambda patch: patch.delattr(caching, "FunctionCache"),
    "no serialiser": lambda patch: patch.setitem(sys.modules, "numba.core.serialize", None),
    "set-up": lambda patch: patch.setattr(caching.FunctionCache, "__init__", changed),
    "other files": lambda patch: patch.setattr(caching.FunctionCache, "__init__", lambda *_: None),
    "load": lambda patch: patch.setattr(caching.FunctionCache, "_load_overload", changed),
    "save": lambda patch: patch.setattr(caching.FunctionCache, "save_overload", changed),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_numbas_private_api_costs_only_a_compilation(
    tmp_path, monkeypatch, caplog, change
):
    numba.njit(double)(1)  # numba's own late imports come before the change
    CHANGES[change](monkeypatch)
    keep = runpy.run_path(code_cache.__file__)["keep_compiled"]  # imported under the change
    first, second = (keep(numba.njit(double), tmp_path) for _ in range(2))
    assert (first(2), second(3)) == (4, 6)
    assert loaded(second) == 0
    assert caplog.text.count("Cannot reuse compiled code") == 1
