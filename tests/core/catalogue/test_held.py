"""Files, frames, tables, rows and dicts give the same stars, notes and flags."""

import io

import astropy.units as u
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import QTable, Table
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from six_stars import GAIA_IDS, OURS, SIX, G

from starfathom import Setup, fit, posterior, read_catalogue
from starfathom.core.catalogue.measurements.observations import as_table, observations
from starfathom.core.support.errors import InputError

FIELD = Setup.load("field")
PLACE = SkyCoord(SIX["RA"], SIX["Dec"], unit="deg")
SPELLINGS = {
    "id": ["id", "Name", "source_id"],
    "teff": ["teff", "Teff", "TEFF", "teff_spec"],
    "logg": ["logg", "Logg", "log_g"],
    "mh": ["mh", "[Fe/H]", "[M/H]"],
    "J": ["J", "Jmag", "j_m"],
    "K": ["K", "Ksmag"],
}
EXTRAS = [
    {"U": [10.0, 12, -30, 5, 60, -8], "V": [-20.0, 10, 8, -40, 15, 3], "W": 3.0, "V_err": 1.0},
    {"alpha_fe": 0.3, "alpha_fe_err": 0.03},
    {"Qflg": ["AAA", "AAU", *["AAA"] * 4]},
    {"phot_g_mean_mag": G.where(G.index != 2, 0)},
    {"remark": "x"},
]


@st.composite
def catalogues(draw):
    table = OURS.copy()
    for name in ("teff", "logg", "mh", "J", "logg_err", "K_err"):
        for row in draw(st.sets(st.integers(0, 5), max_size=1)):
            table.loc[row, name] = draw(st.sampled_from([np.nan, -9999, 99.999]))
    if draw(st.booleans()):
        table["id"] = GAIA_IDS
    if draw(st.booleans()):
        table["ra"] = PLACE.ra.to_string(u.hour, sep=":", precision=3)
        table["dec"] = PLACE.dec.to_string(sep=":", precision=2)
    for ours, names in SPELLINGS.items():
        name, error = draw(st.sampled_from(names)), draw(st.sampled_from(["{}_err", "e_{}"]))
        table = table.rename(columns={ours: name, f"{ours}_err": error.format(name)})
    for extra in EXTRAS:
        table = table.assign(**extra) if draw(st.booleans()) else table
    return table


def fitted(given):
    """All that a fit is handed: so much decides its numbers and its flags."""
    found = observations(as_table(given), FIELD)
    stars = found.stars
    columns = {"l": stars.l, "b": stars.b, **stars.values}
    columns |= {f"{name}_err": errors for name, errors in stars.errors.items()}
    columns |= {f"dropped_{name}": gaps for name, gaps in found.dropped.items()}
    return pd.DataFrame({"id": found.ids, **columns})


def said(given):
    first, *rest = as_table(given).attrs["notes"]
    return [first.partition(": ")[2], *rest]


@settings(max_examples=12, phases=[Phase.generate])  # to shrink a failure would take minutes
@given(catalogues(), st.integers(0, 5))
def test_files_frames_and_rows_give_one_result(tmp_path_factory, frame, row):
    frame.to_csv(path := tmp_path_factory.getbasetemp() / "same.csv", index=False)
    of_file, table = read_catalogue(path), Table.from_pandas(frame)
    wanted = fitted(of_file)
    again = read_catalogue(of_file)
    pd.testing.assert_frame_equal(again, of_file)
    for given_whole in (frame, table, pa.table(frame), frame.to_dict("list"), again):
        pd.testing.assert_frame_equal(fitted(given_whole), wanted)
        assert said(given_whole) == said(of_file)
    forgetful = pd.DataFrame(of_file.to_dict("series"))
    pd.testing.assert_frame_equal(fitted(forgetful), wanted)
    one = wanted.iloc[row]
    for star in (frame.astype(object).iloc[row], frame.to_dict("records")[row], table[row]):
        found = fitted(star).iloc[0]
        pd.testing.assert_series_equal(found, one, check_names=False, check_like=True)
    pd.testing.assert_series_equal(fitted(of_file.iloc[row]).iloc[0], one, check_names=False)


@pytest.fixture(scope="module")
def result():
    return fit(OURS)


def test_velocities_under_the_names_of_bands_are_not_fitted_and_the_notes_say_so(result):
    found = fit(OURS.assign(**EXTRAS[0], U_err=1.0))
    pd.testing.assert_frame_equal(found, result)
    assert "is a velocity" in " ".join(found.attrs["notes"])


def test_a_results_notes_give_the_mapping():
    assert "teff = Teff ± e_Teff" in fit(SIX).attrs["notes"][0]


def test_big_endian_records_and_a_polars_frame_are_fitted(result):
    Table.from_pandas(SIX).write(file := io.BytesIO(), format="fits")
    records = fits.getdata(io.BytesIO(file.getvalue()))
    for table in (pd.DataFrame(records), records):
        pd.testing.assert_frame_equal(fit(table), result)
    polars = pytest.importorskip("polars")
    pd.testing.assert_frame_equal(fit(polars.from_pandas(SIX)), result)


def test_an_empty_table_gives_an_empty_result_with_the_usual_columns(result):
    for table in (OURS[:0], pd.DataFrame(), Table.from_pandas(SIX)[:0], read_catalogue(SIX)[:0]):
        found = fit(table)
        assert (len(found), list(found)) == (0, list(result))


def test_a_column_added_after_reading_is_used_or_named_and_earlier_choices_stand(result):
    stars = read_catalogue(
        SIX.drop(columns=["logg", "e_logg"]).assign(Hmag=1.0), columns={"H": None}
    )
    found = fit(stars.assign(Logg=SIX["logg"], e_Logg=0.1))
    pd.testing.assert_frame_equal(found, result)
    assert "logg = Logg ± e_Logg" in " ".join(found.attrs["notes"])
    spare = as_table(read_catalogue(SIX).assign(Logg=1.0))
    assert list(spare["logg"]) == list(SIX["logg"])
    assert "ignored: Logg" in " ".join(spare.attrs["notes"])


def test_a_raw_row_has_a_posterior_and_a_masked_one_its_flag(result):
    star = posterior(SIX.iloc[0]).summary
    assert star["distance_mean"] == pytest.approx(result["distance_mean"][0], rel=0.01)
    table = Table(Table.from_pandas(SIX), masked=True)
    table["logg"].mask[0] = True
    assert posterior(table[0]).summary["flag"] == fit(table)["flag"][0] == "dropped_logg"


def test_quantities_are_converted_wherever_they_are_held():
    values = {"parallax": 0.0067 * u.arcsec, "parallax_err": 20 * u.uas, "teff": 5.6 * u.kK}
    star = OURS.drop(columns=["ra", "dec"]).iloc[0].to_dict() | values | {"place": PLACE[0]}
    table = QTable(rows=[star])
    for given_star in (
        star,
        table,
        table[0],
        pd.DataFrame([{**star, "place": "", "ra": 51.25, "dec": 0}]),
    ):
        found = as_table(given_star).iloc[0]
        wanted = [6.7, 0.02, 5600, 51.25]
        assert list(found[["parallax", "parallax_err", "teff", "ra"]]) == pytest.approx(wanted)


@pytest.mark.parametrize(
    "position",
    [
        "187.5 -0.5",
        "12:30:00, -00:30:00",
        "12 30 00 -00 30 00",
        ("12h30m00s", "-0d30m00s"),
        (12.5 * u.hourangle, -30 * u.arcmin),
        SkyCoord(187.5, -0.5, unit="deg").galactic,
    ],
    ids=range(6),
)
def test_one_position_may_be_text_angles_or_a_skycoord(position):
    found = read_catalogue(SIX, position=position)
    assert list(found[["ra", "dec"]].iloc[0]) == pytest.approx([187.5, -0.5])


@pytest.mark.parametrize("position", ["M67", 5, (1, 2, 3), (1 * u.kg, 2), PLACE], ids=range(5))
def test_any_other_position_is_refused(position):
    with pytest.raises(InputError, match=r"position|angle"):
        read_catalogue(SIX, position=position)


def test_a_unit_may_be_astropys():
    found = read_catalogue(SIX.assign(RA=SIX["RA"] / 15), units={"ra": u.hourangle, "dec": u.deg})
    assert list(found["ra"]) == pytest.approx(list(SIX["RA"]))


@pytest.mark.parametrize("kind", [object, "string"])
def test_padded_names_are_trimmed_as_a_files_are_unless_they_are_under_our_own_name(kind):
    padded = (SIX["Name"] + "  ").astype(kind)
    assert list(as_table(SIX.assign(Name=padded))["id"]) == list(SIX["Name"])
    assert list(as_table(OURS.assign(id=padded))["id"]) == list(padded)


def test_a_frame_under_our_own_names_is_taken_at_its_word_where_a_file_would_be_doubted():
    strip = pd.concat([OURS] * 2).assign(ra=np.linspace(15, 12, 12), dec=np.linspace(-50, 50, 12))
    stars = fitted(strip.assign(teff_err=0.1, mh_err=np.nan))
    assert stars["dropped_mh"].all() and stars[["l", "logteff"]].notna().all(axis=None)


@pytest.mark.parametrize("name, value", [("mh", 3.0), ("teff", 900.0)])
def test_one_wild_star_alone_is_flagged_and_a_column_of_them_is_a_question(name, value):
    assert fit(OURS.head(1).assign(**{name: value}), "plain")["flag"].iloc[0]
    with pytest.raises(InputError, match=f"cannot be {name}"):
        fit(OURS.assign(**{name: value}), "plain")
