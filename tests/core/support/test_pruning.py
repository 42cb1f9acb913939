import os
import time

import numpy as np
import pytest

from starfathom.core.support.cache import stored
from starfathom.core.support.errors import InputError

KEY = "mist-0123456789abcdef"
HOUR, DAY = 3600, 86_400


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With room for three files."""
    monkeypatch.setenv("STARFATHOM_CACHE", str(tmp_path))
    monkeypatch.setenv("STARFATHOM_CACHE_GB", "350e-6")
    return tmp_path


def store(name, spare=True):
    return stored(f"{KEY}-{name}", lambda: {"x": np.arange(12_500.0)}, spare)["x"]


def left(folder, name, seconds_ago):
    (path := folder / name).parent.mkdir(exist_ok=True)
    if not path.exists():
        path.write_bytes(bytes(100_000))
    os.utime(path, (time.time() - seconds_ago,) * 2)


def names(folder):
    return sorted(path.name.removeprefix(f"{KEY}-") for path in folder.iterdir())


def test_what_was_used_longest_ago_makes_room_and_its_user_is_not_harmed(folder):
    held = [store(name) for name in "abc"]
    for name, hours in zip("abc", (5, 4, 3), strict=True):
        left(folder, f"{KEY}-{name}.index", hours * HOUR)
    store("a")
    store("d")
    assert names(folder) == ["a.index", "c.index", "d.index"]
    np.testing.assert_array_equal(held[1], held[0])


def test_a_cache_full_of_what_is_in_use_loses_nothing_and_takes_only_what_is_slow_to_make(folder):
    assert [store(name)[-1] for name in "abcde"] == [12_499] * 5
    store("grid", spare=False)
    assert names(folder) == ["a.index", "b.index", "c.index", "grid.arrays"]


def test_other_releases_files_go_once_they_have_been_unused_for_days(folder):
    left(folder, f"{KEY}-old.npz", 9 * DAY)
    left(folder, "code-0123456789abcdef/f-0.code", 9 * DAY)
    left(folder, ".0123456789ab.partial-x.index", 9 * DAY)
    left(folder, f"{KEY}-used.npz", DAY)
    for name in "abc":
        store(name)
    assert names(folder) == ["a.index", "b.index", "used.npz"]


def test_a_users_own_files_in_the_folder_are_never_removed(folder):
    own = ["results.npz", "thesis.index", f"{KEY}-notes.txt", "code-mine/f.code"]
    for name in own:
        left(folder, name, 99 * DAY)
    for name in "abcd":
        store(name)
    assert all((folder / name).exists() for name in own)


@pytest.mark.parametrize("limit", ["lots", "-1", "nan"])
def test_a_limit_that_is_no_size_is_refused_by_name(folder, monkeypatch, limit):
    monkeypatch.setenv("STARFATHOM_CACHE_GB", limit)
    with pytest.raises(InputError, match="STARFATHOM_CACHE_GB"):
        store("a")
