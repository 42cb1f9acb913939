import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from isochrone_files import CMD3, block, cmd, columns

from starfathom.core.models.isochrones import LOG_MASS, LOGG, MBOL
from starfathom.core.models.native import read_isochrones
from starfathom.core.models.own import Upload, own_set
from starfathom.core.support.errors import InputError

# Isochrones, rows, metallicities, the ends in log age, and bands.
FOLDERS = {
    "parsec_cmd33_ubvrijhk": (
        49,
        12855,
        [-1.492, -0.443, -0.154, 0.024, 0.154, 0.258, 0.336],
        (7, 10),
        "U B V R I J H K",
    ),
    "parsec_cmd37_gaia": (12, 5510 - 9, [-0.176, 0.009, 0.143], (7.5, 9.5), "G BP RP"),
    "padova_cmd25_2mass": (14, 2018, [np.log10(0.012 / 0.019)], (6.6, 10.1), "J H K"),
    "parsec_cmd27_ubvrijhk": (9, 2219, [0.024], (6, 10), "U B V R I J H K"),
    "mist_ubvriplus": (
        3,
        1527 + 1517 + 1474,
        [0, 0.06, 0.25],
        (8.8, 9.699),
        "U B V R I J H K Hp BT VT G BP RP Kp D51 TESS",
    ),
    # [Fe/H] = −0.49 with [α/Fe] = +0.2 is [M/H] = −0.352.
    "dartmouth": (104, 14845 + 14789, [-0.352, 0.07], (8.398, 10.176), "U B V R I J H K Kp D51"),
    "basti_iac_gaia": (4, 8400, [-0.08], (7.477, 9.505), "G BP RP GRVS"),
}


def read(text):
    return read_isochrones(text, "test.dat")


@pytest.mark.parametrize("folder", FOLDERS)
def test_each_makers_files_are_read_whole(data, folder):
    count, rows, mh, ages, bands = FOLDERS[folder]
    own = own_set(str(data / "isochrones" / folder))
    assert len(own.isochrones) == count
    assert sum(len(one.rows) for one in own.isochrones) == rows
    assert sorted({one.mh for one in own.isochrones}) == pytest.approx(mh, abs=0.001)
    logage = [one.logage for one in own.isochrones]
    assert (min(logage), max(logage)) == pytest.approx(ages, abs=0.001)
    assert own.bands == tuple(bands.split())
    # Every band is in its own column: a star like the Sun is near 4.8 in V and 3.3 in K.
    old = min(own.isochrones, key=lambda one: abs(one.logage - 9.5) + abs(one.mh))
    sun = old.rows[np.argmax(old.rows[:, MBOL] < 4.9)]
    for band, solar in {"V": 4.81, "K": 3.27, "G": 4.67, "RP": 4.18}.items():
        if band in own.bands:
            assert sun[4 + own.bands.index(band)] - sun[MBOL] == pytest.approx(
                solar - 4.74, abs=0.3
            )


def test_thermal_pulses_and_white_dwarfs_are_set_aside(data):
    def late(folder):
        isochrones = own_set(str(data / "isochrones" / folder)).isochrones
        return sum(len(one.rows) - one.early for one in isochrones)

    assert late("parsec_cmd37_gaia") == 2209
    assert late("mist_ubvriplus") == 3 * (601 + 302 - 1)  # EEP 808 also ends the early AGB
    assert late("padova_cmd25_2mass") > 0


def test_a_row_with_log_l_of_minus_9999_is_left_out_and_that_value_elsewhere_is_kept():
    (clean,) = read(cmd())
    heaviest = f"{np.exp(clean.rows[-1, LOG_MASS]):.9f}"
    bright = f"0.0152 0 9.7 {heaviest} 1 3.6 3.5 0.1 7 -1 -5 -9.999\n"
    remnant = f"0.0152 0 9.7 {heaviest} 0.5 -9.999 4.1 8 9 30 30 30\n"
    (isochrone,) = read(cmd() + bright + remnant)
    assert len(isochrone.rows) == len(clean.rows) + 1
    assert isochrone.rows[-1, -1] == -9.999


@pytest.mark.parametrize(
    "names",
    [
        "Kmag Jmag Vmag label logg logTe logL Mass Mini logAge MH Zini",
        "Z log(age/yr) M_ini M_act logL/Lo logTe logG V J Ks",
        "Zini Age Mini Mass logL logTe logg label Vmag Jmag Kmag",
    ],
)
def test_columns_are_read_by_name_in_any_version_and_order(names):
    (expected,), (found,) = read(cmd()), read(cmd(names=names))
    np.testing.assert_allclose(found.rows, expected.rows)
    assert (found.mh, found.logage) == pytest.approx((0, 9.7), abs=0.02)


def test_a_heading_may_be_repeated_changed_or_left_out_between_isochrones():
    backwards = " ".join(CMD3.split()[::-1])
    headless = block(CMD3, 0, 9.1).partition("\n")[2]
    found = read(cmd(ages=[9]) + headless + block(backwards, 0, 9.2))
    for one, other in zip(found, read(cmd(ages=[9, 9.1, 9.2])), strict=True):
        np.testing.assert_array_equal(one.rows, other.rows)
        assert one.logage == other.logage


def test_gravity_follows_from_mass_luminosity_and_temperature_where_it_is_not_given():
    header = "# Np = 10 [M/H] = -0.080 Z = 0.0125 Y = 0.26 Age (Myr) = 5000.000\n"
    (one,) = read(header + block("M/Mo(ini) M/Mo(fin) log(L/Lo) logTe V", 0, 9.7))
    truth = columns(0, 9.7)["logg"]
    np.testing.assert_allclose(one.rows[truth > 3, LOGG], truth[truth > 3], atol=0.015)
    assert (one.maker, one.mh, one.logage) == ("basti", -0.08, 9.699)


@pytest.mark.parametrize(("system", "bands"), [("SDSS ugriz", ("V", "g")), ("LSST", ("V",))])
def test_a_bare_g_is_sloans_only_if_the_header_says_so(system, bands):
    names = "MH logAge Mini logL logTe logg Vmag gmag"
    assert read(f"# Photometric system: {system}\n" + cmd(names=names))[0].bands == bands


def test_rows_that_cmd_could_not_compute_are_left_out_and_counted():
    failed = "0.0152 0 9.7 1.2" + " nan" * 8 + "\n"
    (clean,), (isochrone,) = read(cmd()), read(cmd() + 2 * failed)
    np.testing.assert_array_equal(isochrone.rows, clean.rows)
    assert isochrone.blank_rows == 2


def test_a_downloaded_file_with_rows_of_nan_is_used_with_a_note(data):
    found = own_set(str(data / "isochrones" / "padova_cmd21_nan"))
    assert sum(len(one.rows) for one in found.isochrones) == 1101
    assert "Rows of nan are left out: 2 in" in " ".join(found.warnings)


def upside_down(text):
    lines = text.splitlines()
    return "\n".join(lines[:3] + lines[:2:-1])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:-30], "cut off"),
        (lambda text: text + f"# {CMD3}\n", "cut off"),
        (lambda text: text.replace(".", ","), "line 4 has text in place of a number"),
        (lambda text: text.replace(" 9.7 ", " nan ", 1), "line 4 has a missing"),
        (lambda text: text.replace(" 9.7 ", " 5e9 "), "not a possible value of logage"),
        (lambda text: text.replace("logAge", "when"), "does not give its age"),
        (lambda text: text.replace("Zini MH", "a b"), "does not give its metallicity"),
        (lambda text: text.replace("mag", "_HST"), "no band that Starfathom knows"),
        (lambda text: "# photometry includes extinction of Av=0.5\n" + text, "A_V = 0.5"),
        (lambda text: text + "<html>\n", "neither a comment nor numbers"),
        (lambda text: text.replace("\n0.0152", "\n#VALUE!", 1), "line 4 is neither"),
        (upside_down, "not in order of initial mass"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_the_cause(damage, message):
    with pytest.raises(InputError, match=f"test.dat.*{message}"):
        read(damage(cmd()))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_gives_the_same_isochrones(encoding):
    text = "Isochrones für M67\n\n" + cmd().replace(" ", "\t").replace("\n", "\r\n\r\n")
    (one,) = Upload.of([("a.txt", text.encode(encoding))]).own.isochrones
    np.testing.assert_array_equal(one.rows, read(cmd())[0].rows)


@given(
    st.lists(
        st.tuples(st.integers(0, 1500), st.integers(0, 40), st.text("0-.e#\n =9Z", max_size=6))
    )
)
def test_damage_ends_in_our_own_error_or_in_finite_isochrones(edits):
    text = cmd()[:1500].rpartition("\n")[0]
    for place, length, new in edits:
        text = text[:place] + new + text[place + length :]
    try:
        assert all(np.isfinite(one.rows).all() for one in read(text))
    except InputError as error:
        assert "test.dat" in str(error)
