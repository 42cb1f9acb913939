"""Layouts that users bring, each of which once gave a wrong distance or a needless refusal."""

import bz2
import gzip
import io

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits, votable
from astropy.table import MaskedColumn, QTable, Table
from six_stars import GAIA_IDS, OURS, SIX, SPECTRA, G

from starfathom import Setup, read_catalogue
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.support.errors import InputError

FIELD = Setup.load("field")
PLACE = SkyCoord(SIX["RA"], SIX["Dec"], unit="deg")
NOWHERE = Table.from_pandas(SIX.drop(columns=["RA", "Dec"]))


def csv(table, **more):
    return table.assign(**more).to_csv(index=False)


def written(table, format, **options):
    file = io.StringIO() if format.startswith("ascii") else io.BytesIO()
    table.write(file, format=format, **options)
    return file.getvalue()


def extensions(**tables):
    hdus = [fits.BinTableHDU(Table.from_pandas(x), name=name) for name, x in tables.items()]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(file := io.BytesIO())
    return file.getvalue()


def with_ucds(table, **ucds):
    table = Table.from_pandas(table)
    for name, ucd in ucds.items():
        table[name].meta["ucd"] = ucd
    return table


def assert_six(table):
    pd.testing.assert_frame_equal(table[list(OURS)], OURS, check_dtype=False)


def notes(table):
    return " ".join(table.attrs["notes"])


def assert_in_place(table):
    stars = observations(table, FIELD).stars
    found = SkyCoord(stars.l, stars.b, unit="deg", frame="galactic")
    assert found.separation(PLACE).arcsec.max() < 0.1


@pytest.mark.parametrize("name", ["{}p_mag", "{}pmag_APASSDR9"])
def test_apass_r_is_sloans_and_not_gaias_rp(read, name):
    table = read(
        csv(SPECTRA, **{name.format(x): G + k for x, k in zip("gri", (0.4, 0, -0.1), strict=True)})
    )
    assert "RP" not in table
    assert list(table["r"]) == pytest.approx(list(G))


def test_raves_own_estimate_of_the_parallax_is_never_taken_unasked(read):
    estimate = np.array([6.5, 3.1, 1.4, 0.4, 0.3, 0.7])
    rave = SIX.assign(distance=1.06 / estimate, parallax=estimate, eparallax=0.25 * estimate)
    both = csv(rave, parallax_TGAS=estimate + 0.2, parallax_error_TGAS=0.3)
    assert list(read(both)["parallax_err"]) == [0.3] * 6
    assert "parallax" not in read(csv(rave))
    assert read(both, columns={"parallax": "parallax"})["parallax"][0] == 6.5
    assert "parallax" not in read(csv(SIX, plx_spec=estimate))
    # A measured one stays, though the file has its inverse too.
    assert read(csv(rave, eparallax=0.04, parallax_hip=estimate + 0.2))["parallax"][0] == 6.5


@pytest.mark.parametrize("name", ["GAIA_PHOT_G_MEAN_MAG", "Hmag"])
def test_a_magnitude_of_exactly_zero_is_missing_and_flagged(read, name):
    table = read(csv(SIX, **{name: G.where(G.index != 1, 0), f"{name}_err": 0.02}))
    dropped = observations(table, FIELD).dropped["G" if "GAIA" in name else "H"]
    assert list(np.flatnonzero(dropped)) == [1]


def test_so_is_a_colour_made_from_it_but_vega_and_a_white_star_are_not(read):
    gaia = read("Gmag,bp_rp\n0,0\n12,0\n11,0.8\n")
    np.testing.assert_equal(gaia["BP-RP"].to_numpy(), [np.nan, 0, 0.8])
    assert list(read("Vmag,B-V\n0,0\n-1.46,0\n9,1\n")["V"]) == [0, -1.46, 9]


@pytest.mark.parametrize(
    ("name", "good", "limit"),
    [
        ("Qflg", "AAA", "AAU"),
        ("ph_qual_tmass", "ABA", "BAX"),
        ("rd_flg", "222", "220"),
        ("q_Kmag", "A", "U"),
        ("Kmag_lim", "0", "1"),
        ("f_Kmag", "", ">"),
    ],
)
def test_a_limit_is_missing_in_its_own_band_alone(read, name, good, limit):
    table = read(csv(SIX, **{name: [good, limit, *[good] * 4]}))
    assert list(np.flatnonzero(table["K"].isna())) == [1]
    assert table["J"].notna().all()


@pytest.mark.parametrize("format", ["ascii.ecsv", "fits"])
def test_a_value_under_a_mask_column_is_missing(read, format):
    table = Table.from_pandas(SIX)
    table["logg"] = MaskedColumn(table["logg"], mask=np.arange(6) == 1)
    stars = read(written(table, format, serialize_method="data_mask"))
    assert list(np.flatnonzero(stars["logg"].isna())) == [1]


GAIA = pd.DataFrame({"SOURCE_ID": GAIA_IDS, "RA": SIX["RA"], "DEC": SIX["Dec"]})
GAIA = GAIA.assign(PHOT_G_MEAN_MAG=G, TEFF_GSPPHOT=SIX["Teff"] + 250, LOGG_GSPPHOT=3.0)


def test_extensions_of_one_length_are_joined_and_two_sets_of_parameters_are_a_question(read):
    content = extensions(RVTAB=SPECTRA, GAIA=GAIA)
    with pytest.raises(InputError, match="could be teff: Teff, TEFF_GSPPHOT"):
        read(content)
    table = read(content, columns={"teff": "Teff"})
    pd.testing.assert_frame_equal(table[list(OURS)[:9]], OURS.iloc[:, :9], check_dtype=False)
    assert list(table["G"]) == list(G)
    assert "row by row" in notes(table)
    assert list(read(content, columns={"teff": "TEFF_GSPPHOT"})["logg"]) == [3] * 6


def test_extensions_of_other_stars_are_not_joined_by_row_and_the_note_says_how_to(read, tmp_path):
    table = read(extensions(RVTAB=SPECTRA, GAIA=GAIA.iloc[::-1, :4]))
    assert "teff" not in table
    assert "stars.csv#RVTAB" in notes(table)
    joined = read_catalogue(tmp_path / "stars.csv", join=tmp_path / "stars.csv#RVTAB")
    assert list(joined["teff"]) == list(SIX["Teff"][::-1])


@pytest.mark.parametrize(("values", "ours"), [(0.5, "G-RP"), (G - 0.5, "RP")])
@pytest.mark.parametrize("name", ["G_RP", "g_rp"])
def test_g_rp_is_the_colour_or_the_band_as_its_values_say(read, name, values, ours):
    table = read(csv(SPECTRA, PHOT_G_MEAN_MAG=G, **{name: values}))
    assert {"G-RP", "RP"} & set(table) == {ours}


def test_a_giants_radius_beside_its_mass_is_not_the_r_band(read):
    giants = SIX[2:].assign(M=1.1, e_R=0.4)
    radius = np.sqrt(1.1 * 10 ** (4.44 - giants["logg"]))
    assert "R" not in read(csv(giants, R=radius))
    assert "R" not in read(csv(giants.drop(columns="logg"), R=radius))
    assert "R" in read(csv(SIX, M=1.1, R=G - 0.2, e_R=0.02))


def test_an_absolute_magnitude_alone_is_a_question_and_an_apparent_one_so_spelled_is_not(read):
    absolute = csv(SPECTRA, VMag=[5.1, 4.4, 0.9, 0.6, -0.2, 2.0], e_VMag=0.02)
    with pytest.raises(InputError, match=r"absolute.*--column V=VMag"):
        read(absolute)
    assert read(absolute, columns={"V": "VMag"})["V"][0] == 5.1
    assert "V" in read(csv(SPECTRA, VMag=G))


def test_a_reddening_is_not_also_the_colours_error(read):
    table = read(csv(SIX, **{"B-V": 0.7, "e_B-V": 0.02, "E_B-V_": 0.3}))
    assert table[["B-V_err", "av"]].iloc[0].to_list() == pytest.approx([0.02, 0.93])


@pytest.mark.parametrize(("name", "raised"), [("[M/H]", False), ("[Fe/H]", True), ("M_H", True)])
def test_only_iron_is_corrected_for_alpha_even_after_saving_and_reading_again(read, name, raised):
    stars = SIX.rename(columns={"[Fe/H]": name, "e_[Fe/H]": f"e_{name}"})
    table = read(csv(stars, alpha_fe=0.4, e_alpha_fe=0.03))
    for given in (table, read(csv(table))):
        shift = observations(given, FIELD).stars.values["mh"] - SIX["[Fe/H]"]
        assert list(shift) == pytest.approx([0.29 * raised] * 6, abs=0.01)


@pytest.mark.parametrize(("hours", "north"), [((0, 24), 60), ((0, 24), 2), ((6, 20), 30)])
def test_many_right_ascensions_in_hours_are_a_question_in_any_part_of_the_sky(read, hours, north):
    ra, dec = np.random.default_rng(1).uniform([hours[0], 0], [hours[1], north], (300, 2)).T
    with pytest.raises(InputError, match="--unit ra=hour"):
        read(csv(pd.DataFrame({"RA": ra, "Dec": dec})))
    assert read(csv(pd.DataFrame({"RA": 15 * ra, "Dec": dec})))["ra"].max() > 290


def test_a_long_file_sorted_by_right_ascension_is_judged_by_all_of_it(read):
    sky = pd.DataFrame({"RA": np.linspace(0, 24, 7000), "Dec": np.arange(7000) % 80})
    with pytest.raises(InputError, match="--unit ra=hour"):
        read(csv(sky))
    assert "hour" not in notes(read(csv(sky, RA=15 * sky["RA"])))


@pytest.mark.parametrize("format", ["ascii.ecsv", "fits"])
@pytest.mark.parametrize(
    "frame",
    [
        {"frame": "fk4"},
        {"frame": "fk5", "equinox": "J1975"},
        {"frame": "galactic"},
        {"frame": "barycentricmeanecliptic"},
    ],
    ids=lambda frame: frame["frame"],
)
def test_a_saved_skycoord_is_read_in_its_own_frame(read, format, frame):
    table = QTable(NOWHERE)
    table["coord"] = PLACE.transform_to(SkyCoord(0, 0, unit="deg", **frame))
    assert_in_place(read(written(table, format)))


@pytest.mark.parametrize("how", ["referred to", "implied", "fits"])
def test_a_frame_of_1950_that_a_votable_or_a_fits_header_declares_is_believed(read, how):
    table = Table.from_pandas(SIX.assign(RA=PLACE.fk4.ra.deg, Dec=PLACE.fk4.dec.deg))
    if how == "fits":
        table.meta |= {"RADESYS": "FK4", "EQUINOX": 1950.0}
        return assert_in_place(read(written(table, "fits")))
    document = votable.from_table(table)
    system = votable.tree.CooSys(ID="old", system="eq_FK4", equinox="B1950")
    document.resources[0].coordinate_systems.append(system)
    for field in document.get_first_table().fields[1:3] if how == "referred to" else ():
        field.ref = "old"
    document.to_xml(file := io.BytesIO())
    return assert_in_place(read(file.getvalue()))


def test_gravity_and_metallicity_follow_the_choice_of_temperature(read):
    sets = {"gspphot": (5000, 4.0, 0.1), "gspspec": (5100, 4.2, -0.1)}
    named = {
        f"{name}_{pipeline}": [value]
        for pipeline, values in sets.items()
        for name, value in zip(("teff", "logg", "mh"), values, strict=True)
    }
    for pipeline, values in sets.items():
        table = read(csv(pd.DataFrame(named)), columns={"teff": f"teff_{pipeline}"})
        assert tuple(table[["teff", "logg", "mh"]].iloc[0]) == values


def test_decl_is_a_declination(read):
    assert_six(read(csv(SIX.rename(columns={"RA": "ra", "Dec": "decl"}))))


@pytest.mark.parametrize("format", ["votable", "ascii.ecsv", "fits"])
def test_columns_with_names_that_say_nothing_are_known_by_their_ucds(read, format):
    ucds = ["meta.id;meta.main", "pos.eq.ra;meta.main", "pos.eq.dec;meta.main"]
    for ucd in ("phys.temperature.effective", "phys.gravity", "phys.abund.Fe"):
        ucds += [ucd, f"stat.error;{ucd}"]
    ucds += ["phot.mag;em.IR.J", "stat.error", "phot.mag;em.IR.K", "stat.error;phot.mag;em.IR.K"]
    names = [f"col{k}" for k in range(13)]
    table = with_ucds(SIX.set_axis(names, axis=1), **dict(zip(names, ucds, strict=True)))
    assert_six(read(written(table, format)))


def test_a_ucd_overrules_a_name_but_does_not_make_gaias_bp_johnsons_b(read):
    table = with_ucds(
        SIX.assign(V=G, BPmag=G + 0.3, Bj=G + 0.6),
        V="phys.veloc",
        BPmag="phot.mag;em.opt.B",
        Bj="phot.mag;em.opt.B",
    )
    assert {"V", "B", "BP"} & set(read(written(table, "votable"))) == {"BP"}


def test_gaias_magnitudes_take_the_floor_and_another_band_without_errors_is_left_out(read):
    found = observations(read(csv(SIX, phot_g_mean_mag=G, bp_rp=0.9, Vmag=G + 0.2)), FIELD)
    assert set(found.stars.values) == {"logteff", "logg", "mh", "J", "K", "G", "BP-RP"}
    assert found.stars.errors["G"][0] == FIELD.get("errors.G.floor")
    assert "--error V=" in " ".join(found.notes)


def test_a_band_without_errors_is_asked_about_if_it_is_named_or_is_all_there_is(read):
    for table, setup in (
        (read(csv(SPECTRA, Vmag=G)), FIELD),
        (read(csv(SIX, Vmag=G)), FIELD.set("use", ["teff", "K", "V"])),
        (read(csv(SPECTRA, Gmag=G)), Setup.load("plain")),
    ):
        with pytest.raises(InputError, match=r"--error [VG]=0\.02"):
            observations(table, setup)


def test_a_fits_table_with_each_column_in_one_cell_is_read(read):
    cells = {x: np.array([SIX[x].to_list()], "S" if x == "Name" else float) for x in SIX}
    assert_six(read(written(Table(cells), "fits")))


def test_a_fits_table_with_two_columns_of_one_name_is_read(read):
    content = written(Table.from_pandas(SIX.assign(Nome=SIX["Name"])), "fits")
    assert_six(read(content.replace(b"'Nome", b"'Name")))


def test_every_kind_of_fits_column_has_the_values_that_astropy_gives(read):
    arrays = {
        "Vmag": np.array([9.5, 8.25], "f4"),
        "short": np.array([1, 65535], "u2"),
        "long": np.array([3, 2**64 - 2], "u8"),
        "byte": np.array([0, 255], "u1"),
        "switch": [True, False],
        "text": ["a b", ""],
    }
    table = Table(arrays | {"spectrum": np.ones((2, 3))})
    found = read(gzip.compress(written(table, "fits")))
    assert "spectrum" not in found
    for name, values in arrays.items():
        assert list(found[name.removesuffix("mag")]) == list(values)


def test_a_fits_table_in_ascii_is_read(read):
    forms = {name: "A4" if name == "Name" else "D15.7" for name in SIX}
    columns = [
        fits.Column(x, form, array=SIX[x].to_list(), ascii=True) for x, form in forms.items()
    ]
    fits.TableHDU.from_columns(columns).writeto(file := io.BytesIO())
    assert_six(read(file.getvalue()))


PAPER = r"""
\begin{table*} \caption{Stars \& their $T_{\rm eff}$}
\begin{tabular}{lcc@{}cc} \hline
Star & $T_{\rm eff}$ & $\log g$ & [Fe/H] & $K_s$ \\  % names
 & (K) & & & (mag) \\ \hline
HD~12$^a$ & $5553 \pm 80$ & $4.5^{+0.1}_{-0.3}$ & $-$0.07 & 9.5 \\
HD 13 & 4800 $\pm$ 60 & \nodata & 0.1 &
  7.8\tablenotemark{b} \\ \hline
\end{tabular} \end{table*}
"""


def test_a_table_in_latex_is_read(read):
    assert_six(read(written(Table.from_pandas(SIX), "ascii.aastex")))
    table = read(PAPER)
    assert list(table["id"]) == ["HD 12", "HD 13"]
    wanted = [[5553, 80, 4.5, 0.2, -0.07, 9.5], [4800, 60, np.nan, np.nan, 0.1, 7.8]]
    np.testing.assert_allclose(table[["teff", "teff_err", "logg", "logg_err", "mh", "K"]], wanted)


@pytest.mark.parametrize(("separator", "sign"), [("\t", " ± "), (",", "+/-"), (" ", " ± ")])
def test_a_value_with_its_error_in_one_cell_is_read(read, separator, sign):
    rows = [separator.join(name for name in SIX if name[:2] != "e_")]
    for name, ra, dec, *pairs in SIX.itertuples(index=False):
        cells = [f"{x}{sign}{error}" for x, error in zip(pairs[::2], pairs[1::2], strict=True)]
        rows.append(separator.join([name, str(ra), str(dec), *cells]))
    assert_six(read("\n".join(rows)))


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_the_row_names_that_r_writes_are_passed_over(read, separator):
    assert_six(read(SIX.to_csv(sep=separator, index_label=False, quoting=2)))


def test_a_last_column_with_no_heading_is_not_taken_for_row_names(read):
    with pytest.raises(InputError, match="Line 2"):
        read("id,ra,dec,V\n1,30.5,4.5,9.5,0.1\n2,31.5,4.5,9.5,0.1\n")


@pytest.mark.parametrize("level", [1, 5])
def test_every_level_of_bzip2_is_unpacked(read, level):
    assert_six(read(bz2.compress(csv(SIX).encode(), level)))


def test_a_quantity_keeps_its_unit_in_a_saved_table(read):
    table = QTable.from_pandas(SIX)
    table["Plx"] = np.full(6, 0.004) * u.arcsec
    assert read(written(table, "fits"))["parallax"][0] == pytest.approx(4)
