"""Results tell other programs what their columns hold."""

import io
import shutil
import subprocess

import pytest
from astropy.io import fits, votable
from astropy.io.votable.ucd import check_ucd
from astropy.table import Table

from starfathom import Setup, fit, mock
from starfathom.core.catalogue.output.descriptions import description_of
from starfathom.core.catalogue.output.write import as_bytes, write_table
from starfathom.core.values.result_names import AFTER_FLAG


@pytest.fixture(scope="module")
def result():
    setup = Setup.load("rave").set("dust.scale", 1).set("binaries.fraction", 0.3)
    return fit(mock(3), setup)


def test_every_column_of_results_has_a_description_that_fits_fits_and_a_valid_ucd(result):
    assert {"av_mean", "p_binary", *AFTER_FLAG} <= set(result)
    assert [name for name in result if description_of(name) is None] == []
    found = [description_of(name) for name in result]
    assert len({about.text for about in found}) == len(found)
    assert [x.text for x in found if len(x.text) > 66 or not x.text.isascii()] == []
    assert [x.ucd for x in found if not check_ucd(x.ucd, check_controlled_vocabulary=True)] == []


def test_each_format_carries_them_and_a_kept_column_is_not_taken_for_ours(result):
    kept = result[["mh_mean"]].set_axis(["radius_mean"], axis=1)
    files = {x: io.BytesIO(as_bytes((result, kept), x)) for x in ("votable", "fits", "ecsv")}
    fields = {field.name: field for field in votable.parse_single_table(files["votable"]).fields}
    assert fields["l"].ucd == "pos.galactic.lon"
    assert fields["fit_radius_mean"].description == "Mean radius"
    assert (fields["radius_mean"].description, fields["radius_mean"].ucd) == (None, None)
    header, number = fits.getheader(files["fits"], 1), list(result).index("distance_sd") + 1
    assert header[f"TUCD{number}"].startswith("stat.stdev;pos.distance")
    assert header[f"TCOMM{number}"] == "Standard deviation of the distance from the Sun"
    table = Table.read(files["ecsv"].read().decode().splitlines(), format="ascii.ecsv")
    assert table["b"].description == "Galactic latitude"


@pytest.mark.skipif(not shutil.which("stilts"), reason="STILTS is not installed")
def test_stilts_finds_no_fault_in_a_votable_and_reads_the_ucds_of_fits(result, tmp_path):
    def stilts(*words):
        run = subprocess.run(["stilts", *words], capture_output=True, text=True, cwd=tmp_path)
        assert run.returncode == 0, run.stderr
        return run.stdout + run.stderr

    for name in ("r.vot", "r.fits"):
        write_table(result, tmp_path / name, Setup.load("rave").to_toml())
    assert stilts("votlint", "r.vot") == ""
    listed = stilts("tpipe", "r.fits", "cmd=meta name ucd description", "ofmt=csv")
    assert "l,pos.galactic.lon,Galactic longitude" in listed.splitlines()
