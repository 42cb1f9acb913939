"""Catalogues as they were downloaded. The counts and first rows were found independently."""

import numpy as np
import pytest

from starfathom import Setup, fit
from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.columns.choices import Choices
from starfathom.core.catalogue.measurements.obstacles import obstacles
from starfathom.core.formats.source import file_source
from starfathom.core.setup import with_fallback

N = np.nan
# For each file: its shape; its first star; how many stars lack a value; what it must not have.
FACTS = {
    "vizier_amarsi2019.tsv": (
        (187, 30),
        {
            "id": "hd230409",
            "ra": 285.18056,
            "dec": 19.07456,
            "teff": 5386,
            "logg": 4.61,
            "mh": -0.8739,
            "mh_err": 0.0247,
        },
        {"ra": 1, "teff": 0, "mh": 1},  # the Sun's row has no place, and an absolute abundance
        "teff_err logg_err parallax V",
    ),
    "vizier_gaiaedr3_m29_multitable.tsv": (
        (300, 42),
        {
            "id": "2061130375579455744",
            "ra": 305.94225359198,
            "dec": 38.48695065363,
            "G": 20.248373,
            "G_err": 0.006233,
            "parallax": 1.2775,
            "parallax_err": 0.4669,
        },
        {"G": 1, "BP": 20, "RP": 12, "parallax": 44},
        "teff logg mh",
    ),
    "cds_bruntt2012/table3.dat": (
        (93, 17),
        {"id": "1430163", "teff": 6520, "logg": 4.22, "mh": -0.11, "VT": 9.627, "VT-K": 1.098},
        {"av": 27, "mh": 0},
        "ra l parallax teff_err V",
    ),
    "cds_mann2015/stars.dat": (
        (183, 54),
        {
            "id": "PM I00115+5908",
            "ra": 2.88253,
            "dec": 59.14441,
            "teff": 2864,
            "teff_err": 60,
            "mh": -0.27,
            "mh_err": 0.08,
            "V": 15.611,
            "J": 9.957,
            "J_err": 0.018,
            "H": 9.405,
            "K": 9.075,
            "G": 13.827,
            "g": 16.325,
            "R": 13.926,
            "r": 14.953,
        },
        {"teff": 0, "R_err": 0},
        "logg parallax",
    ),
    "mrt_kirby2010.txt": (
        (297, 33),
        {
            "id": "1002473",
            "ra": 15 * (59 / 60 + 21.58 / 3600),
            "dec": -(33.7 + 57.9 / 3600),
            "teff": 5085,
            "logg": 2.02,
            "logg_err": 0.08,
            "mh": -2.3,
            "mh_err": 0.15,
            "V": 19.492,
            "V_err": 0.076,
            "I": 18.585,
            "I_err": 0.048,
            "av": 0,
        },
        {"B": 181, "V": 68, "R": 181, "I": 68, "dec": 0},
        "parallax teff_err K",
    ),
    "gaia_dr3_archive.ecsv": (
        (5, 153),
        {
            "id": "6636090334814214528",
            "ra": 280.0002534562339,
            "dec": -60.00259557514462,
            "G": 19.761656,
            "parallax": 0.0575519,
            "parallax_err": 0.353266,
            "teff": N,
        },
        {"teff": 4, "teff_err": 4, "parallax": 2, "G_err": 0},
        "logteff av",
    ),
    "exocat.vot": (
        (250, 108),
        {
            "id": "HIP 57",
            "ra": 0.168286,
            "dec": -69.675804,
            "teff": 4999,
            "logg": 4.48,
            "mh": N,
            "V": 8.24,
            "V_err": 0.02,
            "J": 6.773,
            "H": 6.341,
            "K": 6.227,
            "K_err": 0.02,
        },
        {"teff": 2, "logg": 147, "mh": 200, "V": 0},
        "teff_err logg_err mh_err parallax",
    ),
    "kepler_koi.tbl": (
        (24, 153),
        {
            "id": "10601284",
            "ra": 292.37613,
            "dec": 47.880989,
            "teff": 5185,
            "teff_err": 81,
            "logg": 4.44,
            "logg_err": 0.0715,
            "mh": 0.16,
            "mh_err": 0.15,
            "J": 14.114,
            "J_err": 0.029,
            "H": 13.724,
            "K": 13.633,
            "K_err": 0.052,
        },
        {"teff": 3, "logg": 3, "mh": 9},
        "G R I parallax",
    ),
    "gaia_benchmark_v3.fits": (
        (192, 117),
        {
            "id": "HIP101345",
            "ra": 308.098734,
            "dec": -9.85336,
            "teff": 5514,
            "teff_err": 116,
            "logg": 3.95,
            "logg_err": 0.09,
            "mh": 0.05,
            "J": 4.309,
            "J_err": 0.282,
            "H": 3.908,
            "K": 3.999,
            "K_err": 0.036,
            "parallax": 40.42406,
            "parallax_err": 0.04967,
        },
        {"ra": 0, "K": 4, "G": 12, "parallax": 12},  # three have no K, and one an upper limit
        "mh_err",
    ),
    "gaia_dr3_gspphot_bounds.csv": (
        (300, 30),
        {
            "id": "3763976194792448",
            "ra": 45.27679113490534,
            "teff": 5953.527,
            "teff_err": 2.646,
            "logg": 3.95,
            "logg_err": 0.14,
            "G": 9.2792,
            "G_err": 1.92191e-4,
            "parallax": 7.954515,
        },
        {"teff": 32, "logg": 254},
        "mh",
    ),
    "gaia_dr3_m67.csv": (
        (300, 26),
        {"id": "598685936751287040", "ra": 132.63087291762125, "G": 20.907682, "parallax": N},
        {"mh": 176, "G": 1, "BP-RP": 6, "parallax": 42},
        "teff_err G_err parallax_err",
    ),
    "galah_dr3_m67.csv": (
        (300, 12),
        {
            "id": "08520715+1149254",
            "teff": 6025.804,
            "teff_err": 82.919,
            "logg": 4.1541624,
            "logg_err": 0.182165,
            "mh": -0.09262371,
            "mh_err": 0.070014,
        },
        {"teff": 8, "teff_err": 13, "logg": 8, "logg_err": 14, "mh_err": 24},
        "ra l V parallax",
    ),
    "apogee_binaries.csv": (
        (120, 43),
        {
            "id": "2M13242101-0018570",
            "ra": 201.087563,
            "dec": -0.315838,
            "teff": 6331.05,
            "teff_err": 44.250626,
            "logg": 4.099028,
            "logg_err": 0.023797603,
            "mh": -0.089904,
            "J": 7.234,
            "J_err": 0.023,
            "H": 7.041,
            "H_err": 0.038,
            "K": 6.955,
            "K_err": 0.023,
        },
        {"mh": 2},
        "mh_err parallax",
    ),
    "sweetcat.csv": (
        (300, 48),
        {
            "id": "11 Com",
            "ra": 185.17925,
            "dec": 17.792869,
            "teff": 4824,
            "teff_err": 28,
            "logg": 2.53,
            "logg_err": 0.09,
            "mh": -0.26,
            "mh_err": 0.02,
            "V": 4.74,
            "V_err": 0.02,
            "G": 4.4373,
            "parallax": 10.1677,
            "parallax_err": 0.1365,
        },
        {"ra": 0, "dec": 0, "teff_err": 1, "logg": 39, "logg_err": 43, "mh": 3, "V": 2},
        "VT K",
    ),
}
CHOICES = {
    "vizier_amarsi2019.tsv": Choices({"mh": "[Fe/H]3L"}),
    "vizier_gaiaedr3_m29_multitable.tsv": Choices(table="1"),
}
# Only the errors that each file truly lacks.
ERRORS = {
    "cds_mann2015/stars.dat": {},
    "gaia_dr3_archive.ecsv": {},
    "kepler_koi.tbl": {},
    "gaia_dr3_gspphot_bounds.csv": {},
    "sweetcat.csv": {},
    "vizier_gaiaedr3_m29_multitable.tsv": {},
    "mrt_kirby2010.txt": {"teff": 100},
    "exocat.vot": {"teff": 100, "logg": 0.1, "mh": 0.1},
    "gaia_benchmark_v3.fits": {"mh": 0.05},
    "gaia_dr3_m67.csv": {"teff": 100, "logg": 0.2, "mh": 0.2, "G": 0.003, "BP-RP": 0.02},
    "apogee_binaries.csv": {"mh": 0.05},
}


@pytest.fixture(scope="module")
def opened(data):
    return {
        name: CatalogueFile.open(file_source(data / "catalogues" / name), CHOICES.get(name))
        for name in FACTS
    }


def field(errors):
    setup = Setup.load("field")
    for name, error in errors.items():
        setup = with_fallback(setup, name, error)
    return setup


def stars_of(catalogue, *keep):
    stars, kept = next(catalogue.chunks(keep=keep))
    return stars.join(kept)


@pytest.mark.parametrize("name", FACTS)
def test_a_downloaded_file_gives_the_stars_that_it_holds(opened, name):
    (shape, first, lacking, absent), stars = FACTS[name], stars_of(opened[name])
    assert (len(stars), len(opened[name].table.columns)) == shape
    assert stars["id"][0] == first["id"]
    numbers = {name: value for name, value in first.items() if name != "id"}
    assert stars[list(numbers)].iloc[0].to_dict() == pytest.approx(numbers, rel=5e-5, nan_ok=True)
    assert stars[list(lacking)].isna().sum().to_dict() == lacking
    assert not set(absent.split()) & set(stars)


def test_the_traps_in_real_files_are_avoided(opened):
    sweet = stars_of(opened["sweetcat.csv"], "DEC_EU").set_index("id")
    assert sweet["dec"]["24 Sex"] == pytest.approx(-(54 / 60 + 8.09 / 3600))
    assert sweet["ra"]["HAT-P-55"] == pytest.approx(15 * (17 + 37 / 60 + 5.52 / 3600))
    assert np.isnan(sweet["V_err"]["HAT-P-55"])
    assert sweet["BP"].min() > 0
    assert (stars_of(opened["mrt_kirby2010.txt"])["dec"] < 0).sum() == 120
    assert (stars_of(opened["vizier_gaiaedr3_m29_multitable.tsv"])["parallax"] < 0).sum() == 35
    assert (stars_of(opened["gaia_dr3_gspphot_bounds.csv"])["id"].str.len() == 19).sum() == 51
    assert stars_of(opened["gaia_benchmark_v3.fits"])["K_err"].max() < 1
    assert stars_of(opened["apogee_binaries.csv"])["id"].nunique() == 115


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("vizier_amarsi2019.tsv", ["[Fe/H]3L, [Fe/H]1L", "magnitude"]),
        ("cds_bruntt2012/table3.dat", ["--position", "--error teff=", "--error VT="]),
        ("galah_dr3_m67.csv", ["--position", "magnitude"]),
        ("mrt_kirby2010.txt", ["eTeffs or eTeffp", "--error teff="]),
        ("apogee_binaries.csv", ["FE/H Error is a copy", "--error mh="]),
        ("exocat.vot", ["st_tefferr is empty", "--error teff=", "--error logg=", "--error mh="]),
    ],
)
def test_all_that_a_file_lacks_is_named_at_once(data, name, said):
    catalogue = CatalogueFile.open(file_source(data / "catalogues" / name))
    message = " ".join(obstacles(catalogue, field({})))
    assert [words for words in said if words not in message] == []


@pytest.mark.parametrize("name", ERRORS)
def test_a_file_is_fitted_once_it_has_the_errors_that_it_lacks(opened, name):
    setup = field(ERRORS[name])
    assert obstacles(opened[name], setup) == []
    # Each set of observables costs a second to index, so one band stands for all here.
    stars = opened[name].head()
    band = next(band for band in ("G", "K", "V") if band in stars)
    assert fit(stars.tail(2), setup.set("use", [band]))["distance_mean"].notna().any()


def test_m_dwarfs_are_fitted_although_the_models_colours_are_poor_for_them(opened):
    stars = opened["cds_mann2015/stars.dat"].head().head(10)
    assert fit(stars, field({}).set("use", ["teff", "B", "K"]))["chi2_min"].max() < 11


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("exocat.vot", "st_dist"),
        ("sweetcat.csv", "Distance"),
        ("gaia_benchmark_v3.fits", "r_med_geo"),
    ],
)
def test_distances_agree_with_those_that_a_file_carries(opened, name, known):
    stars = stars_of(opened[name], known)
    stars = stars.dropna(subset=[known, "logg_err" if "logg_err" in stars else "logg"])[::3]
    result = fit(stars, field(ERRORS[name]))
    assert (result["distance_p50"] / stars[known]).median() == pytest.approx(1, abs=0.1)
    residuals = (result["distance_mean"] - stars[known]) / result["distance_sd"]
    assert (residuals.abs() < 3).mean() > 0.8


def test_sculptors_giants_are_at_about_85_kpc(opened):
    stars = stars_of(opened["mrt_kirby2010.txt"], "dSph").query("dSph == 'Scl'")
    assert fit(stars, field({"teff": 100}))["distance_p50"].median() == pytest.approx(
        85e3, rel=0.15
    )
