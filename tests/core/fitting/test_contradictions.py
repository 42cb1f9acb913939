"""The stars give away a column that is not what its name says, and sound catalogues pass."""

import numpy as np
import pytest

from starfathom import Setup, fit, mock
from starfathom.core.catalogue.catalogue_file import CatalogueFile
from starfathom.core.catalogue.measurements.observations import as_table
from starfathom.core.fitting.contradictions import contradictions
from starfathom.core.formats.source import file_source
from starfathom.core.setup import changed

FIELD = Setup.load("field")
ERRORS = {"teff": 80, "logg": 0.1, "mh": 0.08, "parallax": 0.02}
ERRORS |= dict.fromkeys(("V", "R", "J", "H", "K"), 0.025)
SURVEY = changed(FIELD, {f"errors.{name}.fallback": error for name, error in ERRORS.items()})


def survey(faintest, extra=""):
    cut = f'[[cuts]]\nname = "bright"\nkind = "range"\nquantity = "K"\nmin = {faintest - 3}\n'
    return Setup.from_toml(f"{SURVEY.to_toml()}{cut}max = {faintest}\n{extra}")


@pytest.fixture(scope="module")
def drawn():
    return mock(120, survey(11), seed=7)


def spectra_with(stars, *names):
    kept = ["teff", "logg", "mh", *names]
    return stars[["id", "l", "b", *kept, *(f"{name}_err" for name in kept)]]


def radius(stars):
    return np.sqrt(stars["true_mass"] * 10 ** (4.44 - stars["true_logg"]))


def absolute(stars, band):
    return stars[band] - 5 * np.log10(stars["true_distance"] / 10)


MISTAKES = {
    "V for H": ("H", lambda stars: stars["V"]),
    "R for J": ("J", lambda stars: stars["R"]),
    "an absolute magnitude": ("K", lambda stars: absolute(stars, "K")),
    "a radius": ("J", radius),
    "a velocity": ("H", lambda stars: np.random.default_rng(1).normal(10, 15, len(stars))),
}


@pytest.mark.parametrize("how", MISTAKES)
def test_one_mislabelled_column_is_named_with_the_option_that_leaves_it_out(drawn, how):
    name, values = MISTAKES[how]
    (warning,) = contradictions(spectra_with(drawn, *"JHK").assign(**{name: values(drawn)}), FIELD)
    assert warning.startswith(f"The other columns contradict {name},")
    assert warning.endswith(f"--column {name}=none.")


def test_of_two_bands_the_absolute_one_is_named_and_two_plausible_ones_are_named_together(drawn):
    stars = spectra_with(drawn, *"JK")
    (warning,) = contradictions(stars.assign(K=absolute(drawn, "K")), FIELD)
    assert "contradict K," in warning
    (warning,) = contradictions(stars.assign(J=drawn["K"] - 1), FIELD)
    assert "--column J=none" in warning and "--column K=none" in warning


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (lambda stars: absolute(stars, "K"), "about 10 pc"),
        (lambda stars: radius(stars).clip(upper=30), "stars tried come out"),
        (lambda stars: stars["V"] + 0.5, "parallaxes"),
    ],
    ids=["absolute", "radius", "another band"],
)
def test_an_only_band_is_given_away_by_absurd_distances(drawn, values, said):
    stars = spectra_with(drawn, "K", "parallax")
    if said != "parallaxes":
        stars = stars.drop(columns="parallax")
    (warning,) = contradictions(stars.assign(K=values(drawn)), FIELD)
    assert said in warning and "rest on K" in warning


def test_a_fit_warns_under_the_files_own_name_and_goes_on(drawn, caplog):
    stars = spectra_with(drawn, *"JK").assign(Hmag=drawn["V"], e_Hmag=0.02)
    result = fit(stars)
    assert len(result) == len(stars)
    assert "contradict Hmag (read as H)" in caplog.text
    assert result.attrs["notes"][-1] == f"Warning: {caplog.messages[0]}"
    assert "Warning" not in " ".join(fit(stars, check=False).attrs["notes"])
    named = FIELD.set("use", ["teff", "logg", "mh", "J", "H", "K"])
    assert contradictions(as_table(stars), named)[0].endswith("--use teff logg mh J K.")


def test_sound_stars_raise_no_alarm_though_they_are_dusty_or_far_and_the_setup_has_no_dust(drawn):
    assert contradictions(spectra_with(drawn, *"JHK", "parallax"), FIELD) == []
    deep = mock(60, survey(15), seed=2)
    assert deep["true_av"].median() > 1 and deep["true_distance"].median() > 2000
    for setup in (FIELD, Setup.load("plain")):
        assert contradictions(spectra_with(deep, *"JHK"), setup) == []


@pytest.mark.parametrize("name", ["corogee", "clusters_apogee", "harps", "m67_segue"])
def test_a_real_survey_raises_no_alarm(data, name):
    stars = CatalogueFile.open(file_source(data / "surveys" / f"{name}.csv")).head()
    assert contradictions(stars, FIELD) == []
