"""3-D dust maps, from small files in the published layouts that dustmaps itself reads."""

import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from astropy.io import fits
from dust_files import THICK, THIN, write_bayestar, write_edenhofer

from starfathom import Setup, fit
from starfathom.core.prior.density import Sun
from starfathom.core.prior.dust import MODULI, Dust
from starfathom.core.values.observables import modulus_of

WRITERS = {"bayestar": write_bayestar, "edenhofer": write_edenhofer}
SUNLIKE = {"teff": 5772.0, "teff_err": 60.0, "logg": 4.44, "logg_err": 0.05, "mh": 0.0}
SUNLIKE |= {"mh_err": 0.05, "V_err": 0.02, "l": 60.0}
DUSTY = Setup.load("plain").set("dust.scale", 1)


def median(dust, b, *distances):
    l, b = np.full((2, len(distances)), [[60.0], [b]])
    return dust.median(Sun(), l, b, modulus_of(np.array(distances, float)))


@pytest.mark.parametrize("layout", WRITERS)
def test_a_map_is_read_in_its_own_units_and_prints_nothing(layout, tmp_path, capfd):
    dust = Dust(scale=1, map=WRITERS[layout](tmp_path / "map"))
    assert median(dust, 30, 200, 900) == pytest.approx([THIN, THICK], rel=0.01)
    assert median(dust.replace(scale=2), 30, 900) == pytest.approx([2 * THICK], rel=0.01)
    assert capfd.readouterr() == ("", "")


def test_outside_a_map_the_disc_stands_in(tmp_path):
    dust, ours = Dust(scale=1, map=write_bayestar(tmp_path / "map", (7, 10))), Dust(scale=1)
    assert median(dust, -80, 200, 900) == pytest.approx(median(ours, -80, 200, 900), rel=1e-5)
    beyond = median(ours, 3, 5000) - median(ours, 3, 1000)
    assert median(dust, 3, 5000) == pytest.approx(THICK + beyond, rel=1e-3)
    assert median(dust, 3, 20) == pytest.approx(median(ours, 3, 20), rel=1e-5)
    narrow = dust.replace(map_width=0.1).profiles(Sun(), np.array([60.0]), np.array([30.0]))
    assert narrow.widths[0, np.isin(MODULI, [5, 9.5])] == pytest.approx([1, 0.103], abs=0.001)


def test_stars_beyond_a_map_are_flagged_and_those_in_it_are_not_near_the_plane(tmp_path):
    setup = DUSTY.set("dust.map", write_bayestar(tmp_path / "map", (7, 11)))
    stars = pd.DataFrame(
        {"b": [2, -80, 30, 30, np.nan], "V": [16.4, 14.4, 9.8, 19.8, 12], **SUNLIKE}
    )
    result = fit(stars, setup)
    assert list(result["flag"].str.contains("outside_dust_map")) == [False, True, True, True, False]
    assert result["flag"][0] == ""
    assert result["av_mean"][0] == pytest.approx(THICK, rel=0.15)
    own = fit(stars.assign(av=0.1, av_err=0.01).head(4), setup)
    assert not own["flag"].str.contains("outside_dust_map").any()


def bad_files(folder):
    yield folder / "missing.h5", "Cannot read the dust map"
    yield folder, "Cannot read the dust map"
    (folder / "text").write_text("l,b,av\n")
    yield folder / "text", "no dust map that Starfathom reads"
    h5py.File(folder / "other.h5", "w").close()
    yield folder / "other.h5", "cut off or damaged"
    fits.PrimaryHDU(np.zeros((3, 3))).writeto(folder / "image.fits")
    yield folder / "image.fits", "cut off or damaged"
    for name, write in WRITERS.items():
        write(folder / name)
        (folder / name).write_bytes((folder / name).read_bytes()[:9000])
        yield folder / name, "cut off or damaged"


def test_a_file_that_is_no_map_gets_a_message(tmp_path):
    for path, message in bad_files(tmp_path):
        with pytest.raises(ValueError, match=message):
            median(Dust(scale=1, map=str(path)), 30, 900)


def test_a_map_without_the_package_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "dustmaps.bayestar", None)
    with pytest.raises(ValueError, match=r"starfathom\[dust\]"):
        median(Dust(scale=1, map=write_bayestar(tmp_path / "map")), 30, 900)


def test_a_map_that_the_scale_would_switch_off_is_refused():
    with pytest.raises(ValueError, match=r"dust\.scale=1"):
        Setup.load("plain").set("dust.map", "map.h5")
