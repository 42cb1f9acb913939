import numpy as np
import pytest
from model_families import distance_to, every_family, family, models_sun, patches_at

from starfathom.core.models import bolometric
from starfathom.core.models.families import _SOURCES, _read
from starfathom.core.models.isochrones import LOG_MASS, LOGG, LOGTEFF, MBOL, IsochroneSet
from starfathom.core.values.observables import BANDS

# Absolute magnitudes from Willmer (2018); Gaia's are from Casagrande & VandenBerg (2018).
SUN = {
    "U": 5.61,
    "B": 5.44,
    "V": 4.81,
    "R": 4.43,
    "I": 4.10,
    "J": 3.67,
    "H": 3.32,
    "K": 3.27,
    "Hp": 4.87,
    "BT": 5.58,
    "VT": 4.88,
    "G": 4.67,
    "BP": 5.00,
    "RP": 4.18,
}


def solar_offsets(name):
    _, logteff, logg, mbol = models_sun(name)[:, None]
    return {
        band: (mbol - bolometric.correction(band, np.zeros(1), logteff, logg))[0] - SUN[band]
        for band in BANDS
    }


def test_the_default_models_sun_is_within_005_mag_of_the_sun_from_b_to_k():
    offsets = solar_offsets("mist")
    assert {band for band, offset in offsets.items() if abs(offset) > 0.05} <= {"U"}


@pytest.mark.xfail(reason="MIST's bolometric corrections make the Sun 0.09 mag too bright in U")
def test_the_default_models_sun_is_within_005_mag_of_the_sun_in_u():
    assert abs(solar_offsets("mist")["U"]) < 0.05


@every_family
def test_every_familys_sun_has_about_the_suns_mass_and_light(name):
    sun = models_sun(name)
    assert np.exp(sun[LOG_MASS]) == pytest.approx(1, abs=0.05)
    assert sun[MBOL] == pytest.approx(4.74, abs=0.05)
    assert max(map(abs, solar_offsets(name).values())) < 0.1


@every_family
def test_no_isochrone_is_empty_and_mass_is_finite_and_never_falls(name):
    table = family(name).table
    assert np.isfinite(table).all()
    assert (np.diff(table[..., LOG_MASS]) > -1e-15).all()
    assert (table[..., LOGG].min(axis=-1) < 3).all(), "every isochrone reaches the giants"


@every_family
def test_every_isochrone_has_m_dwarfs_whose_gravity_suits_their_mass(name):
    table = family(name).table
    assert np.exp(table[:, :, 0, LOG_MASS]).max() < 0.14
    log_mass, logteff, logg, mbol = table[table[..., LOG_MASS] < np.log(0.7)].T
    expected = 4.438 + log_mass / np.log(10) + 4 * (logteff - np.log10(5772)) + 0.4 * (mbol - 4.74)
    assert np.abs(logg - expected).max() < 0.04


def test_metal_rich_m_dwarfs_lie_on_the_main_sequence_although_mist_omits_them():
    rich, tabulated = family("mist").at(0.375, 9.7), family("mist").at(0.25, 9.7)
    masses = np.log([0.15, 0.2, 0.3, 0.4])
    mbol = [np.interp(masses, iso[:, LOG_MASS], iso[:, MBOL]) for iso in (rich, tabulated)]
    np.testing.assert_allclose(*mbol, atol=0.1)


def test_steps_in_mass_that_round_to_zero_lose_no_giants_and_make_no_empty_patch():
    isochrone = family("mist").at(0, 10)
    assert (np.diff(isochrone[400:, LOG_MASS]) < 1e-12).sum() > 20
    patches = patches_at("mist", 0, 10)
    width = patches["mass_high"] - patches["mass_low"]
    assert (width > 0).all()
    mass = np.exp(isochrone[:, LOG_MASS])
    giants = np.diff(mass)[isochrone[1:, LOGG] < 2].sum()
    assert width[patches["logg"][0] < 2].sum() == pytest.approx(giants, rel=0.1)


def test_parsecs_gap_on_the_old_main_sequence_is_filled_with_k_dwarfs():
    mh, logage, tables = _read(_SOURCES["parsec"])
    raw = tables[list(mh).index(0)][np.argmin(abs(logage - 10))]
    assert np.diff(np.exp(raw[:, 1])).max() > 0.25, "the package has the gap"
    # A K dwarf hardly changes in 7 Gyr, so a younger isochrone shows where it belongs.
    old, young = patches_at("parsec", 0, 10), family("parsec").at(0, 9.5)
    in_gap = (old["mass"][0] > 0.5) & (old["mass"][0] < 0.7)
    assert in_gap.sum() > 10
    assert distance_to(young, old["logteff"][0, in_gap], old["mbol"][0, in_gap]).max() < 0.05


@pytest.mark.parametrize(
    ("name", "mh", "logage"),
    [("parsec", -1.9, 10.1), ("parsec", -1.9, 9.17), ("basti", -1.9, 10.1), ("basti", -1.95, 9.02)],
)
def test_no_star_lies_on_the_line_from_the_giant_tip_to_the_horizontal_branch(name, mh, logage):
    patches = patches_at(name, mh, logage)
    logteff, mbol = patches["logteff"][0], patches["mbol"][0]
    width = patches["mass_high"] - patches["mass_low"]
    on_branch = width[(logteff > 3.75) & (mbol < 1) & (patches["logg"][0] < 3.3)].sum()
    # Beside an isochrone whose helium ignites quietly, a trace of its real descent remains.
    allowed = 1e-3 * on_branch if logage < 9.2 else 0
    assert on_branch > 0
    assert width[(logteff > 3.74) & (mbol < -1.4)].sum() <= allowed


@pytest.mark.parametrize("name", ["mist", "parsec", "basti"])
def test_an_old_red_clump_holds_about_100_myr_of_stars(name):
    isochrone = family(name).at(0, 9.7)
    # Stars leave the isochrone at this many solar masses for each Myr of age.
    last = [np.exp(family(name).at(0, logage)[-1, LOG_MASS]) for logage in (9.65, 9.75)]
    rate = (last[0] - last[1]) / ((10**9.75 - 10**9.65) / 1e6)
    tip = np.argmax(np.diff(isochrone[:, MBOL]) * (isochrone[1:, LOGG] < 2) > 0.02)
    mass = np.exp(isochrone[:, LOG_MASS])
    assert 90 < (mass[-1] - mass[tip]) / rate < 170


@every_family
@pytest.mark.parametrize("logage", [9.3, 9.4, 9.6, 10.0])
def test_an_interpolated_isochrone_follows_the_true_one_round_the_hook_and_the_flash(name, logage):
    """Leave an age out, and interpolate it from its neighbours: twice the step that is used."""
    whole = family(name)
    age = np.argmin(abs(whole.logage - logage))
    others = [age - 1, age + 1]
    guess = IsochroneSet(whole.mh, whole.logage[others], whole.table[:, others])
    guess = guess.at(0, whole.logage[age])
    inhabited = (np.diff(guess[:, LOG_MASS]) > 1e-12) & (guess[1:, LOGG] < 4.4)
    stars = ((guess[1:] + guess[:-1]) / 2)[inhabited]
    truth = whole.at(0, whole.logage[age])
    assert distance_to(truth, stars[:, LOGTEFF], stars[:, MBOL]).max() < 0.15


def test_a_hook_survives_interpolation_in_age_and_metallicity_at_once():
    isochrone = family("mist").at(0.125, 9.175)
    turn_off = isochrone[(isochrone[:, LOGG] < 4.1) & (isochrone[:, LOGG] > 3.6), LOGTEFF]
    heating = turn_off - np.minimum.accumulate(turn_off)
    assert heating.max() > 0.02


@pytest.mark.parametrize(("name", "youngest"), [("mist", 7), ("basti", 9), ("dartmouth", 9)])
def test_a_family_starts_at_its_own_youngest_age(name, youngest):
    assert family(name).logage[0] == pytest.approx(youngest)
