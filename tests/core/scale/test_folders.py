import shutil
import sys

import pandas as pd
import pytest
from interrupted import interrupt
from pandas.testing import assert_frame_equal

from starfathom import Setup, fit_files
from starfathom.cli import main
from starfathom.core.support.errors import InputError

NAMES = [f"{name}.parquet" for name in ("a", "b", "c", "d", "e", "south/f")]


def test_a_folder_gives_the_results_of_one_table_file_for_file(folder, unbroken, tmp_path, capsys):
    output = tmp_path / "out"
    assert main(["fit", str(folder), "-o", str(output), "--setup", "rave"]) == 0
    assert sorted(x.relative_to(output).as_posix() for x in output.rglob("*.*")) == NAMES
    assert_frame_equal(pd.read_parquet(output), unbroken, check_exact=True)
    assert "of 600 stars" in capsys.readouterr().err
    assert {path.name for path in tmp_path.iterdir()} == {"stars", "out"}
    assert Setup.load(output / "a.parquet") == Setup.load("rave")


def test_a_column_that_one_file_lacks_is_missing_for_its_stars(folder, stars, unbroken, tmp_path):
    stars[500:].drop(columns=["logg", "logg_err"]).to_parquet(folder / "south" / "f.parquet")
    fit_files(folder, tmp_path / "out", "rave")
    assert_frame_equal(pd.read_parquet(tmp_path / "out"), unbroken, check_exact=True)


def test_stars_without_ids_are_numbered_through_the_whole_folder(folder, tmp_path):
    fit_files(folder, tmp_path / "out", "rave", columns={"id": None})
    assert list(pd.read_parquet(tmp_path / "out")["id"]) == [str(k + 1) for k in range(600)]


def test_an_interrupted_folder_has_no_output_until_it_is_resumed(
    folder, unbroken, tmp_path, fitted
):
    interrupt(folder, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    fitted.clear()
    summary = fit_files(folder, tmp_path / "out", "rave")
    assert fitted == [100] * 3
    assert "Resumed: 300 stars" in summary
    assert "of 600 stars" in summary
    assert_frame_equal(pd.read_parquet(tmp_path / "out"), unbroken, check_exact=True)


def test_files_done_under_another_setup_are_fitted_again(folder, unbroken, tmp_path):
    interrupt(folder, tmp_path / "out", Setup.load("rave").set("thick.fraction", 0.5))
    assert "Resumed" not in fit_files(folder, tmp_path / "out", "rave")
    assert_frame_equal(pd.read_parquet(tmp_path / "out"), unbroken, check_exact=True)


def test_files_changed_or_removed_before_resuming_leave_no_stale_results(
    folder, unbroken, tmp_path
):
    interrupt(folder, tmp_path / "out")
    shutil.copy(folder / "e.parquet", folder / "a.parquet")
    (folder / "c.parquet").unlink()
    assert "Resumed: 100 stars" in fit_files(folder, tmp_path / "out", "rave")
    expected = pd.concat([unbroken[100 * k : 100 * k + 100] for k in (4, 1, 3, 4, 5)])
    assert_frame_equal(pd.read_parquet(tmp_path / "out"), expected.reset_index(drop=True))


def test_a_cut_off_file_is_named_before_any_star_is_fitted(folder, tmp_path, fitted):
    (folder / "e.parquet").write_bytes((folder / "e.parquet").read_bytes()[:-100])
    with pytest.raises(InputError, match=r"e\.parquet is damaged"):
        fit_files(folder, tmp_path / "out", "rave")
    assert fitted == []


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        ("stars", "inside the catalogue"),
        ("stars/out", "inside the catalogue"),
        ("mine", "not empty"),
        ("mine/notes.txt", "not one"),
        ("-", "not one"),
        ("gone/out", "missing"),
        ("taken", "in the way"),
    ],
)
def test_an_output_that_would_harm_other_files_is_refused(
    folder, tmp_path, monkeypatch, capsys, output, cause
):
    monkeypatch.chdir(tmp_path)
    for name in ("mine", "taken.partial"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "notes.txt").write_text("mine")
    before = set(tmp_path.rglob("*"))
    assert main(["fit", "stars", "-o", output, "--setup", "rave"]) == 2
    assert cause in capsys.readouterr().err
    assert set(tmp_path.rglob("*")) == before


def test_a_scheduler_without_dask_says_what_to_install(folder, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"starfathom\[dask\]"):
        fit_files(folder, tmp_path / "out", "rave", scheduler="inproc://unused")


def test_a_scheduler_needs_a_folder(catalogue, tmp_path):
    with pytest.raises(InputError, match="folder of Parquet"):
        fit_files(catalogue, tmp_path / "out.csv", "rave", scheduler="inproc://unused")
