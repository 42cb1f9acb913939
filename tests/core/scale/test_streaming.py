import errno
import os
import re
import signal
import subprocess
import sys
import weakref

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from starfathom import Setup, fit, fit_files
from starfathom.cli import main
from starfathom.core.scale import streaming
from starfathom.core.support.errors import InputError

# Kills its own process, with no chance to tidy up, as it is about to save its fourth chunk.
KILLED_HALF_WAY = """
import itertools, os, signal, sys
from starfathom.cli import main
from starfathom.core.scale import checkpoints, streaming

streaming.CHUNK, save, count = 100, checkpoints.Checkpoints.save, itertools.count(1)
checkpoints.Checkpoints.save = lambda *a: (
    os.kill(os.getpid(), signal.SIGKILL) if next(count) == 4 else save(*a)
)
main(sys.argv[1:])
"""


def same(path, expected):
    assert_frame_equal(pd.read_parquet(path), expected, check_exact=True)


def interrupt(catalogue, output, after=350, setup="rave"):
    done = []

    def progress(count):
        done.append(count)
        if sum(done) > after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit_files(catalogue, output, setup, progress=progress)


def test_a_file_gives_what_a_table_in_memory_does(stars, unbroken):
    assert_frame_equal(fit(stars, "rave"), unbroken, check_dtype=False, check_exact=True)
    assert {"", "no_model", "dropped_logg"} <= set(unbroken["flag"])


@pytest.mark.parametrize(("chunk", "threads"), [(100, 1), (37, 2), (599, None)])
def test_results_do_not_depend_on_chunk_size_or_threads(
    catalogue, unbroken, tmp_path, monkeypatch, chunk, threads
):
    monkeypatch.setattr(streaming, "CHUNK", chunk)
    fit_files(catalogue, tmp_path / "out.parquet", "rave", threads=threads)
    same(tmp_path / "out.parquet", unbroken)
    assert os.listdir(tmp_path) == ["out.parquet"]  # noqa: PTH208


@pytest.mark.parametrize("setup", ["rave", "field"])
def test_results_do_not_depend_on_the_order_of_the_stars(stars, tmp_path, small_chunks, setup):
    order = np.random.default_rng(0).permutation(len(stars))
    stars.iloc[order].to_parquet(tmp_path / "shuffled.parquet", index=False)
    fit_files(tmp_path / "shuffled.parquet", tmp_path / "out.parquet", setup)
    result = pd.read_parquet(tmp_path / "out.parquet").set_axis(order).sort_index()
    assert_frame_equal(result, fit(stars, setup), check_dtype=False, check_exact=True)


def test_the_summary_does_not_depend_on_chunk_size(
    stars, catalogue, unbroken, tmp_path, monkeypatch
):
    def summary():
        return re.sub(r"in \S+ s", "", fit_files(catalogue, tmp_path / "out.csv", "rave"))

    whole = summary()
    monkeypatch.setattr(streaming, "CHUNK", 70)
    assert summary() == whole
    median = float(re.search(r"Median distance (\S+) pc", whole)[1].replace(",", ""))
    assert median == pytest.approx(unbroken["distance_mean"].median(), rel=0.006)
    residual = (unbroken["distance_mean"] - stars["true_distance"]) / unbroken["distance_sd"]
    residual = residual[residual.abs() <= 6]
    assert f"mean {residual.mean():+.2f}, dispersion {residual.std(ddof=0):.2f}" in whole


def test_only_a_few_chunks_are_held_at_once(catalogue, tmp_path, monkeypatch):
    results, held, fit = [], [], streaming.fit

    def watched(*arguments, **options):
        held.append(sum(reference() is not None for reference in results))
        result = fit(*arguments, **options)
        results.append(weakref.ref(result))
        return result

    monkeypatch.setattr(streaming, "CHUNK", 40)
    monkeypatch.setattr(streaming, "fit", watched)
    fit_files(catalogue, tmp_path / "out.parquet", "rave")
    assert len(held) == 15
    assert max(held) <= 5


def test_a_run_killed_half_way_resumes_and_equals_an_unbroken_one(
    catalogue, tmp_path, small_chunks, fitted, capsys
):
    def words(name):
        options = ["--setup", "rave", "--keep-columns", "field"]
        return ["fit", str(catalogue), "-o", str(tmp_path / name), *options]

    killed = subprocess.run([sys.executable, "-P", "-c", KILLED_HALF_WAY, *words("out.csv")])
    assert killed.returncode == -signal.SIGKILL
    assert [path.name for path in tmp_path.glob("[!.]*")] == ["out.csv.partial"]
    assert main(words("out.csv")) == 0
    assert fitted == [100] * 3
    assert "Resumed: 300 stars" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} == {"out.csv", "out.csv.setup.toml"}
    assert main(words("unbroken.csv")) == 0
    assert (tmp_path / "out.csv").read_bytes() == (tmp_path / "unbroken.csv").read_bytes()


def test_an_interruption_keeps_the_earlier_output_and_says_how_to_resume(
    catalogue, unbroken, tmp_path, small_chunks, fitted, caplog
):
    (output := tmp_path / "out.parquet").write_text("earlier")
    interrupt(catalogue, output)
    assert output.read_text() == "earlier"
    assert "Repeat the run to resume" in caplog.text
    fitted.clear()
    fit_files(catalogue, output, "rave")
    assert fitted == [100] * 3
    same(output, unbroken)


def test_work_done_under_another_setup_is_not_resumed(catalogue, unbroken, tmp_path, small_chunks):
    output = tmp_path / "out.parquet"
    interrupt(catalogue, output, setup=Setup.load("rave").set("thin.mh.mean", 0.2))
    assert "Resumed" not in fit_files(catalogue, output, "rave")
    same(output, unbroken)


def test_stars_that_were_edited_since_are_fitted_again(stars, tmp_path, small_chunks):
    source, output = tmp_path / "stars.parquet", tmp_path / "out.parquet"
    stars.to_parquet(source)
    interrupt(source, output)
    edited = stars.copy()
    edited.loc[5, "J"] += 0.01
    edited.to_parquet(source)
    assert "Resumed: 200 stars" in fit_files(source, output, "rave")
    assert_frame_equal(pd.read_parquet(output), fit(edited, "rave"), check_dtype=False)


def test_damaged_work_is_done_again(catalogue, unbroken, tmp_path, small_chunks):
    interrupt(catalogue, output := tmp_path / "out.parquet")
    cut, flipped, _ = (tmp_path / "out.parquet.partial").iterdir()
    cut.write_bytes(cut.read_bytes()[:1000])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 1
    flipped.write_bytes(content)
    assert "Resumed: 100 stars" in fit_files(catalogue, output, "rave")
    same(output, unbroken)


def test_a_users_own_file_in_the_partial_folder_survives(catalogue, tmp_path, small_chunks):
    (tmp_path / "out.csv.partial").mkdir()
    (tmp_path / "out.csv.partial" / "thesis.tex").write_text("mine")
    fit_files(catalogue, tmp_path / "out.csv", "rave")
    assert [path.name for path in (tmp_path / "out.csv.partial").iterdir()] == ["thesis.tex"]


@pytest.mark.parametrize("ending", ["parquet", "fits"])
def test_a_disk_that_refuses_more_ends_in_a_clear_error_and_the_run_resumes(
    catalogue, tmp_path, small_chunks, ending
):
    """The system itself refuses the write, here for the file's size, as it does when it is full."""
    resource = pytest.importorskip("resource")
    output, limits = tmp_path / f"out.{ending}", resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (80_000, limits[1]))
    try:
        with pytest.raises(InputError, match=f"Cannot write .*out.{ending}"):
            fit_files(catalogue, output, "rave")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.name for path in tmp_path.iterdir()] == [f"out.{ending}.partial"]
    assert "Resumed" in fit_files(catalogue, output, "rave")
    fit_files(catalogue, tmp_path / f"unbroken.{ending}", "rave")
    assert output.read_bytes() == (tmp_path / f"unbroken.{ending}").read_bytes()


def test_a_disk_too_full_for_the_first_chunk_is_left_as_it_was(
    catalogue, tmp_path, small_chunks, monkeypatch, capsys
):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr("pathlib.Path.replace", full)
    assert main(["fit", str(catalogue), "-o", str(tmp_path / "out.csv"), "--setup", "rave"]) == 2
    assert "No space left on device" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_python_never_writes_over_its_input(catalogue):
    with pytest.raises(InputError, match="is an input"):
        fit_files(catalogue, catalogue, "rave")
