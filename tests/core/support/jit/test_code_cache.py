import runpy

import numba
import pytest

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
