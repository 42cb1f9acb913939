"""Spectra in one place and photometry in another, under a calibration, in a run cut into parts."""

import pandas as pd
import pytest
from interrupted import interrupt
from pandas.testing import assert_frame_equal

from starfathom import fit, fit_files, read_catalogue
from starfathom.core.scale import streaming


def same(path, expected):
    assert_frame_equal(pd.read_parquet(path), expected, check_exact=True)


def test_the_unbroken_run_is_that_of_a_table_in_memory_and_feels_the_join_and_the_calibration(
    halves, calibrated, joined, unbroken
):
    table = read_catalogue(halves.spectra, **halves.join)
    assert_frame_equal(fit(table, calibrated), joined, check_dtype=False, check_exact=True)
    assert joined["flag"][400:500].str.contains("no_match").all()
    assert 0 < joined["flag"].str.contains("uncalibrated").sum() < 600
    assert (joined["distance_mean"] / unbroken["distance_mean"] - 1).abs().median() > 0.01


@pytest.mark.parametrize(("chunk", "threads"), [(100, 1), (37, 2)])
def test_chunks_change_nothing(halves, calibrated, joined, tmp_path, monkeypatch, chunk, threads):
    monkeypatch.setattr(streaming, "CHUNK", chunk)
    fit_files(halves.spectra, tmp_path / "out.parquet", calibrated, threads=threads, **halves.join)
    same(tmp_path / "out.parquet", joined)


@pytest.mark.parametrize(("source", "name"), [("spectra", "out.parquet"), ("folder", "out")])
def test_resuming_changes_nothing(halves, calibrated, joined, tmp_path, small_chunks, source, name):
    run = getattr(halves, source), tmp_path / name, calibrated
    interrupt(*run, **halves.join)
    assert "Resumed: 300 stars" in fit_files(*run, **halves.join)
    same(tmp_path / name, joined)


@pytest.mark.parametrize(("source", "name"), [("spectra", "out.parquet"), ("folder", "out")])
@pytest.mark.parametrize("other", ["calibration", "photometry"])
def test_work_done_with_another_calibration_or_other_photometry_is_not_resumed(
    halves, calibrated, joined, tmp_path, small_chunks, source, name, other
):
    second, photometry = tmp_path / "second.parquet", pd.read_parquet(halves.join["join"])
    join, run = halves.join | {"join": second}, (getattr(halves, source), tmp_path / name)
    photometry.assign(J=photometry["J"] + 0.1 * (other == "photometry")).to_parquet(second)
    earlier = calibrated.set("calibration.logg.per_teff", 0.2)
    interrupt(*run, earlier if other == "calibration" else calibrated, **join)
    if other == "photometry":
        photometry.to_parquet(second)
    assert "Resumed" not in fit_files(*run, calibrated, **join)
    same(tmp_path / name, joined)
