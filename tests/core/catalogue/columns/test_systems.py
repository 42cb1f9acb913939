"""The later bands, the oscillations and Gaia's astrometry, as files spell them."""

import numpy as np
import pandas as pd
import pytest
from astropy.table import Column, Table

from starfathom import read_catalogue
from starfathom.core.values.observables import ASTROMETRY, LATER_BANDS, is_band


def star(text):
    pairs = (pair.rsplit("=", 1) for pair in text.split())
    return pd.DataFrame({name: [float(value)] for name, value in pairs})


def bands(table):
    return {name: table[name][0] for name in table if is_band(name) and name in said(table)}


def said(table):
    """Our names, as the first note lists them."""
    return [
        part.split(" = ")[0].strip(". ")
        for part in table.attrs["notes"][0].split(": ")[1].split("; ")
    ]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("gmag=11 rmag=10", "g=11 r=10"),
        ("sdss_g=11 ps1_g=11.1 skymapper_g=11.2", "g=11 gP1=11.1 gSM=11.2"),
        ("gP1mag=11 r_PS1=10 smss_v=12 uSM=13", "gP1=11 rP1=10 vSM=12 uSM=13"),
        ("gMeanPSFMag=11 yMeanPSFMag=10", "gP1=11 yP1=10"),
        ("g_psf=11 v_psf=12", "gSM=11 vSM=12"),
        ("psfMag_g=11 psfMag_z=10", "g=11 z=10"),
        ("gmag=5 rmag=4 imag=3 zmag=2 ymag=1", "gP1=5 rP1=4 iP1=3 zP1=2 yP1=1"),
        ("G=11 R=10.4 I=10.2 Z=10.1", "g=11 r=10.4 i=10.2 z=10.1"),
        ("G=11 R=10.7 I=10.2 Z=0.3", "G=11 R=10.7 I=10.2"),
        ("gp_mag=11 rp_mag=10 ip_mag=9", "g=11 r=10 i=9"),
        ("rpmag_APASSDR9=10", "r=10"),
        ("bpmag=11 rpmag=10", "BP=11 RP=10"),
        ("g'mag=11 r'mag=10", "g=11 r=10"),
        ("w1mpro=8 W2mag=8.1 Tmag=9 kepmag=9.5 nuv_mag=15", "W1=8 W2=8.1 TESS=9 Kp=9.5 NUV=15"),
        ("K=9 z=10.4 z_err=.02", "K=9 z=10.4"),
        ("K=9 z=.0001 z_err=.00001", "K=9"),
        ("K=9 g=11 g_err=.1 r=10.5 r_err=.1 z=.0001 z_err=.00001", "K=9 g=11 r=10.5"),
        ("K=9 x=8 y=9 z=10 z_err=.1", "K=9"),
        ("K=9 i=10.4", "K=9"),
        ("K=9 TESS=1 ISM=10 RP1=9", "K=9"),
        ("Kmag=9 Zmag=10 Ymag=9.8", "K=9"),
        ("Kmag=9 umag=13 vmag=12 bmag=11.5 ymag=11", "K=9"),
    ],
)
def test_a_band_is_read_on_the_system_that_its_file_names(text, wanted):
    assert bands(read_catalogue(star(text))) == star(wanted).iloc[0].to_dict()


@pytest.mark.parametrize("band", [*LATER_BANDS, "own_F606W"])
def test_each_band_is_read_alone_under_our_name(band):
    table = read_catalogue(star(f"{band}=11 {band}_err=.02"))
    assert (bands(table), table[f"{band}_err"][0]) == ({band: 11}, 0.02)


@pytest.mark.parametrize(
    ("text", "ours"),
    [
        ("psfMag_g=11 psfMagErr_g=.02", "g"),
        ("gMeanPSFMag=11 gMeanPSFMagErr=.02", "gP1"),
        ("g_psf=11 e_g_psf=.02", "gSM"),
        ("gpmag_APASSDR9=11 egpmag_APASSDR9=.02", "g"),
        ("w1mpro=11 w1sigmpro=.02", "W1"),
        ("nu_max=11 nu_max_err=.02", "numax"),
        ("Dnu=11 e_Dnu=.02", "dnu"),
        ("NUMAX_SYD=11 NUMAX_SYD_ERR=.02", "numax"),
    ],
)
def test_surveys_errors_are_found(text, ours):
    assert read_catalogue(star(text))[[ours, f"{ours}_err"]].iloc[0].tolist() == [11, 0.02]


def test_plain_letters_are_sloans_with_a_note_whose_options_change_that():
    table = star("gmag=11 e_gmag=.02 rmag=10 e_rmag=.03")
    note = next(x for x in read_catalogue(table).attrs["notes"] if "Sloan" in x)
    assert "--column gP1=gmag --column rP1=rmag" in note
    changed = read_catalogue(table, columns={"gP1": "gmag", "rP1": "rmag"})
    assert (bands(changed), changed["rP1_err"][0]) == ({"gP1": 11, "rP1": 10}, 0.03)
    for certain in (changed, read_catalogue(star("sdss_g=11"))):
        assert not any("Sloan" in note for note in certain.attrs["notes"])


@pytest.mark.parametrize(
    ("name", "details", "wanted"),
    [
        ("gmag", {"description": "Pan-STARRS1 g magnitude"}, {"gP1": 12}),
        ("gmag", {"description": "SkyMapper DR2"}, {"gSM": 12}),
        ("gmag", {"description": "DES g"}, {}),
        ("gmag", {"description": "g band (Vega)"}, {}),
        ("gmag", {"unit": "mag(AB)"}, {"g": 12}),
        ("rpmag", {"description": "APASS r' magnitude"}, {"r": 12}),
        ("W1mag", {"description": "WISE, AB magnitude"}, {"W1": 12 - 2.699}),
        ("W2mag", {"unit": "mag(AB)"}, {"W2": 12 - 3.339}),
        ("W1mag", {"description": "WISE (Vega)"}, {"W1": 12}),
    ],
)
def test_a_columns_description_and_unit_are_believed(name, details, wanted):
    table = Table([Column([9.0], "Kmag"), Column([12.0], name, **details)])
    assert bands(read_catalogue(table)) == pytest.approx({"K": 9, **wanted})


def test_a_colour_is_on_the_system_of_its_bands():
    assert read_catalogue(star("ps1_g=11 g-r=.5"))["gP1-rP1"][0] == 0.5


def test_a_radius_named_r_is_no_band_though_it_has_errors():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"K": random.uniform(7, 12, 100), "r": random.normal(11, 1, 100)})
    assert "r" not in bands(read_catalogue(table.assign(r_err=0.3)))
    assert "r" in bands(read_catalogue(table.assign(r=table["K"] + 2, r_err=0.3)))


def test_frequencies_are_converted_and_the_small_separation_is_not_the_large():
    table = read_catalogue(pd.DataFrame({"numax (mHz)": [3.09], "dnu02": [9.0]}))
    assert table["numax"][0] == pytest.approx(3090)
    assert "dnu" not in table


def test_the_state_may_be_true_or_false(read):
    assert read("K,clump\n9,True\n9,false\n9,\n")["clump"].fillna(-1).tolist() == [1, 0, -1]
    assert read_catalogue(pd.DataFrame({"clump": [True, False]}))["clump"].tolist() == [1, 0]


VIZIER = "Gmag=12 RUWE=1.1 nueff=1.5 pscol=1.4 ELAT=30 Solved=31"


def test_gaias_astrometry_is_read_as_vizier_spells_it_and_keeps_those_names_too():
    table = read_catalogue(star(f"Plx=2 {VIZIER}"))
    assert table[["ruwe", *ASTROMETRY]].iloc[0].tolist() == [1.1, 1.5, 1.4, 30, 31]
    assert table["RUWE"][0] == 1.1


@pytest.mark.parametrize("name", ["parallax_corrected", "plx_zp", "Plxcorr", "plx_hip", "plx_dr2"])
def test_a_parallax_that_is_corrected_or_not_dr3s_cannot_be_corrected(name):
    table = read_catalogue(star(f"{name}=2 {VIZIER}"), columns={"parallax": name})
    assert not set(ASTROMETRY) & set(table)
    assert any("zero point is not taken off" in note for note in table.attrs["notes"])
