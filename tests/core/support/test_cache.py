import errno
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from starfathom.core.support import cache
from starfathom.core.support.cache import Recent, digest, stored

ARRAYS = {"first": np.arange(20.0), "second": np.ones((2, 3), np.int16).T, "none": np.ones((0, 2))}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("STARFATHOM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def assert_right(arrays):
    assert list(arrays) == list(ARRAYS)
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)


def test_what_was_stored_is_not_made_again(folder):
    stored("thing", lambda: ARRAYS)
    assert_right(stored("thing", lambda: pytest.fail("It was made again")))


def test_stored_arrays_are_aligned_and_writing_to_one_changes_no_other_readers(folder):
    first = stored("thing", lambda: ARRAYS)["first"]
    assert first.ctypes.data % 64 == 0
    first[:] = -1
    assert_right(stored("thing", lambda: pytest.fail("It was made again")))


def test_arrays_in_use_outlive_their_file(folder):
    arrays = stored("thing", lambda: ARRAYS)
    (folder / "thing.arrays").unlink()
    stored("thing", lambda: {"first": np.zeros(20)})
    assert_right(arrays)


def test_blocks_that_have_changed_places_are_damage(folder, caplog):
    long = {"x": np.arange(2000.0)}
    stored("thing", lambda: long)
    whole = (folder / "thing.arrays").read_bytes()
    blocks = [whole[:4104], whole[8200:12296], whole[4104:8200], whole[12296:]]
    (folder / "thing.arrays").write_bytes(b"".join(blocks))
    np.testing.assert_array_equal(stored("thing", lambda: long)["x"], long["x"])
    assert "damaged" in caplog.text


def test_a_key_follows_a_files_content_and_not_its_name(tmp_path):
    one, other = tmp_path / "one", tmp_path / "other"
    one.write_text("ab")
    other.write_text("ab")
    before = digest(one, 1.0)
    assert digest(other, 1.0) == before != digest(other, 2.0)
    one.write_text("ac")
    assert digest(one, 1.0) != before


def test_a_key_tells_where_one_file_ends_and_the_next_begins(tmp_path):
    def key(*texts):
        for number, text in enumerate(texts):
            (tmp_path / str(number)).write_text(text)
        return digest(tmp_path / "0", tmp_path / "1")

    assert key("ab", "c") != key("a", "bc")


def test_a_damaged_byte_anywhere_in_a_cached_file_never_changes_the_answer(folder):
    stored("thing", lambda: ARRAYS)
    path = folder / "thing.arrays"
    whole = path.read_bytes()
    for place in (*range(0, 400, 3), *range(400, len(whole), 97)):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 0x43]) + whole[place + 1 :])
        assert_right(stored("thing", lambda: ARRAYS))


@pytest.mark.parametrize("length", [0, 10, 500])
def test_a_cut_off_file_is_made_again_with_a_warning(folder, caplog, length):
    stored("thing", lambda: ARRAYS)
    path = folder / "thing.arrays"
    path.write_bytes(path.read_bytes()[:length])
    assert_right(stored("thing", lambda: ARRAYS))
    assert "damaged" in caplog.text
    assert_right(stored("thing", lambda: pytest.fail("It was not repaired")))


def test_a_file_has_its_name_only_when_it_is_whole(folder, monkeypatch, caplog):
    seen = []

    def fill_the_disk(path, _):
        path.write_bytes(b"PK half a file")
        seen.append((folder / "thing.arrays").exists())
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cache, "write_arrays", fill_the_disk)
    assert_right(stored("thing", lambda: ARRAYS))
    assert seen == [False]
    assert list(folder.iterdir()) == []
    assert "STARFATHOM_CACHE" in caplog.text


def test_a_cache_that_cannot_be_made_costs_only_a_warning(folder, caplog):
    folder.write_text("a file is in the way")
    assert_right(stored("thing", lambda: ARRAYS))
    assert "Cannot write to the cache" in caplog.text


def test_two_who_make_the_same_file_at_once_leave_one_whole_file(folder):
    both = threading.Barrier(2)

    def make():
        both.wait(10)
        return ARRAYS

    with ThreadPoolExecutor(2) as pool:
        for arrays in pool.map(stored, ["thing"] * 2, [make] * 2):
            assert_right(arrays)
    assert [path.name for path in folder.iterdir()] == ["thing.arrays"]
    assert_right(stored("thing", lambda: pytest.fail("It was made again")))


def test_memory_keeps_the_most_recently_used():
    recent, made = Recent(2), []
    for key in "abacab":
        recent.get(key, lambda key=key: made.append(key))
    assert "".join(made) == "abcb"


def test_trimming_forgets_the_oldest_and_never_the_newest():
    recent = Recent(5)
    for size in (4, 3, 2, 4):
        recent.get(size, lambda size=size: size)
    recent.trim(6, int)
    assert recent.values() == [2, 4]
    recent.trim(1, int)
    assert recent.values() == [4]


def test_threads_that_want_one_result_share_one_computation():
    recent, made = Recent(1), []

    def make():
        made.append(object())
        threading.Event().wait(0.05)
        return made[-1]

    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(recent.get, ["key"] * 4, [make] * 4))
    assert results == made * 4


def test_a_failure_is_not_remembered():
    recent = Recent(1)
    with pytest.raises(ZeroDivisionError):
        recent.get("key", lambda: 1 / 0)
    assert recent.get("key", lambda: 2) == 2
