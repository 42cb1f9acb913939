"""A catalogue in two pieces."""

import numpy as np
import pandas as pd
import pytest
from six_stars import GAIA_IDS, OURS, SIX, SPECTRA

from starfathom import fit, read_catalogue
from starfathom.core.catalogue import join
from starfathom.core.support.errors import InputError

LIGHT = SIX[["Name", "RA", "Dec", "Jmag", "e_Jmag", "Kmag", "e_Kmag"]]
UNPLACED = SPECTRA.drop(columns=["RA", "Dec"])
K = list(SIX["Kmag"])


def moved(table, arcsec):
    return table.assign(Dec=table["Dec"] + arcsec / 3600)


def test_two_pieces_in_any_order_give_the_whole():
    found = read_catalogue(UNPLACED, join=LIGHT[::-1])
    pd.testing.assert_frame_equal(found[list(OURS)], OURS, check_dtype=False)
    assert "on Name: 6 of 6 stars have a match" in found.attrs["notes"][1]


def test_every_row_keeps_its_place_and_none_or_several_matches_are_flagged():
    first = SPECTRA.iloc[[3, 0, 1, 0, 2]].set_axis(list("abcde"))
    second = pd.concat([LIGHT.drop(index=1), LIGHT[2:3].assign(Kmag=5.0)])
    stars = read_catalogue(first, join=second)
    np.testing.assert_equal(stars["K"].to_numpy(), [K[3], K[0], np.nan, K[0], K[2]])
    result = fit(stars)
    assert list(result.index) == list("abcde")
    assert list(result["flag"]) == ["", "", "no_data|no_match", "", "several_matches"]


def test_without_a_shared_id_the_nearest_within_the_radius_is_taken():
    nameless = LIGHT.drop(columns="Name")
    second = pd.concat(
        [moved(nameless[:1], 1.5).assign(Kmag=5.0), moved(nameless, np.array([0.5] * 5 + [3]))]
    )
    stars = read_catalogue(SPECTRA, join=second)
    np.testing.assert_equal(stars["K"].to_numpy(), [*K[:5], np.nan])
    assert list(stars["join_matches"]) == [2, 1, 1, 1, 1, 0]
    assert stars.attrs["notes"][1].endswith(
        "within 2″: 5 of 6 stars have a match and 1 have none; 1 have several. "
        "Separations: median 0.50″, largest 0.50″."
    )
    assert list(read_catalogue(SPECTRA, join=second, join_radius=4)["K"]) == K
    assert list(read_catalogue(SPECTRA, join=second, join_radius=1)["join_matches"][:2]) == [1, 1]


def test_positions_match_across_frames_and_ra_zero_and_blank_ones_match_nothing():
    first = pd.DataFrame({"ra": [359.9999, 192.85948, np.nan], "dec": [10, 27.12825, np.nan]})
    second = pd.DataFrame({"ra": [np.nan, 0.0001], "dec": [np.nan, 10], "Vmag": [7, 8]})
    np.testing.assert_equal(read_catalogue(first, join=second)["V"].to_numpy(), [8, np.nan, np.nan])
    pole = pd.DataFrame({"GLON": [0.0], "GLAT": [90.0], "Vmag": [9]})
    assert read_catalogue(first, join=pole)["V"][1] == 9


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"dr3_source_id": GAIA_IDS}, {"source_id": GAIA_IDS}),
        ({"gaia_id": GAIA_IDS}, {"designation": [f"Gaia DR3 {x}" for x in GAIA_IDS]}),
        (
            {"APOGEE_ID": [f"2M0852071{k}+11" for k in range(6)]},
            {"2MASS": [f"0852071{k}+11" for k in range(6)]},
        ),
        ({"KIC": np.arange(6) + 7.0}, {"KIC": [f"{k + 7:09}" for k in range(6)]}),
    ],
    ids=range(4),
)
def test_ids_match_under_other_names_and_in_other_spellings(ours, theirs):
    first = UNPLACED.drop(columns="Name").assign(**ours)
    second = LIGHT.drop(columns="Name").assign(**theirs)[::-1]
    assert list(read_catalogue(first, join=second)["K"]) == K


def test_blank_ids_and_ids_that_a_float_rounded_match_nothing():
    names = ["s0", "", "s2", "-99", "s4", "s5"]
    stars = read_catalogue(UNPLACED.assign(Name=names), join=LIGHT.assign(Name=names))
    assert list(stars["join_matches"]) == [1, 0, 1, 0, 1, 1]
    first, second = (
        x.drop(columns="Name").assign(source_id=1.0 * GAIA_IDS) for x in (UNPLACED, LIGHT)
    )
    with pytest.raises(InputError, match="share no id"):
        read_catalogue(first, join=second)


def test_row_numbers_that_only_look_shared_give_way_to_positions(caplog):
    first = SPECTRA.assign(Name=range(6))
    second = LIGHT[::-1].assign(Name=range(6))
    assert list(read_catalogue(first, join=second)["K"]) == K
    assert list(read_catalogue(first, join=second, join_on="Name")["K"]) == K[::-1]
    assert "may be different stars" in caplog.text


def test_any_two_columns_can_be_named():
    first, second = UNPLACED.assign(fibre=range(6)), LIGHT.assign(Name="", slot=range(6))[::-1]
    for on in ("fibre=slot", ("fibre", "slot")):
        assert list(read_catalogue(first, join=second, join_on=on)["K"]) == K


def test_the_first_tables_parameters_stand_with_their_own_errors():
    second = LIGHT.assign(Teff=4000.0, e_Teff=300.0, logg=1.0, e_logg=1.0)
    stars = read_catalogue(SPECTRA, join=second)
    pd.testing.assert_frame_equal(stars[list(OURS)], OURS, check_dtype=False)
    assert "Both tables have teff" in " ".join(stars.attrs["notes"])
    other = read_catalogue(SPECTRA, join=second, columns={"teff": "Teff (the second table)"})
    assert list(other[["teff", "teff_err", "logg", "logg_err"]].iloc[0]) == [4000, 300, 1, 1]


def test_no_value_depends_on_how_much_of_the_second_table_is_held(monkeypatch, tmp_path):
    order = np.random.default_rng(0).permutation(9000)
    pd.DataFrame({"id": np.arange(9000), "Vmag": 9.0}).to_csv(tmp_path / "a.csv", index=False)
    pd.DataFrame({"id": order, "Kmag": 5 + order / 1e3})[:8000].to_csv(
        tmp_path / "b.csv", index=False
    )
    monkeypatch.setattr(join, "_CELLS_HELD", 1500)
    found = read_catalogue(tmp_path / "a.csv", join=tmp_path / "b.csv")["K"]
    rows = np.arange(9000)
    np.testing.assert_allclose(found, np.where(np.isin(rows, order[:8000]), 5 + rows / 1e3, np.nan))


@pytest.mark.parametrize(
    ("first", "options", "cause"),
    [
        (UNPLACED.assign(Name=list("abcdef")), {}, "share no id.*--join-on"),
        (UNPLACED, {"join_radius": 1}, "has no position"),
        (moved(SPECTRA, 10), {"join_on": "position"}, "No star.*--join-radius"),
        (SPECTRA, {"join_on": "Nam"}, "Did you mean 'Name'"),
        (SPECTRA, {"join_radius": -1}, "above 0"),
        (SPECTRA, {"join_on": "Name", "join_radius": 1}, "not both"),
        (SPECTRA, {"join": None, "join_on": "Name"}, "nothing to join"),
        (SPECTRA, {"join": "absent.csv"}, "Cannot read absent.csv"),
    ],
    ids=range(8),
)
def test_a_join_that_cannot_be_made_says_why(first, options, cause):
    with pytest.raises(InputError, match=cause):
        read_catalogue(first, **{"join": LIGHT} | options)


def test_galah_is_fitted_with_gaias_photometry_at_the_distance_of_m67(data):
    galah, gaia = data / "catalogues/galah_dr3_m67.csv", data / "surveys/m67_gaia.csv"
    stars = read_catalogue(galah, join=gaia)
    result = fit(stars)
    assert (len(result), result["flag"].str.contains("no_match").sum()) == (300, 58)
    assert result["distance_p50"].notna().sum() == 242
    assert (result["distance_p50"] * stars["parallax"]).median() == pytest.approx(1000, rel=0.2)
