"""The quicker forms that `field` allows, against the forms that they stand for."""

import numpy as np
import pytest
from agreement import QUANTITIES, disagreements
from scipy import stats
from surveys import kepler

from starfathom import Setup, fit, mock
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.integrate import layout as at
from starfathom.core.integrate.compiled import integrator
from starfathom.core.integrate.order import like_with_like
from starfathom.core.integrate.sightline import dust_clouds
from starfathom.core.setup import changed
from starfathom.core.survey.likelihood import Likelihood

FIELD = Setup.load("field")
BINARIES = {"binaries.fraction": 0.4}
GAIA = {"use": ["G", "BP-RP", "parallax"]}
ERRORS = {"G": 0.01, "BP-RP": 0.02, "parallax": 0.03, "B": 0.02, "V": 0.02, "K": 0.02}
SPECTRUM = ["teff", "logg", "mh"]


def drawn(changes):
    survey = Setup.load("rave").set("dust.scale", 1)
    for name, error in ERRORS.items():
        survey = changed(survey, {f"errors.{name}.law.kind": "constant"})
        survey = changed(survey, {f"errors.{name}.law.value": error})
    return mock(60, changed(survey, changes), seed=3)


CASES = {
    "dust": {},
    "binaries": BINARIES,
    "heavy tails": {"likelihood.degrees_of_freedom": 4},
    "a parallax": GAIA,
    "a parallax behind heavy dust": GAIA | {"dust.scale": 8},
    "one optical band behind heavy dust": {"use": [*SPECTRUM, "V"], "dust.scale": 8},
    "a narrow prior on dust": {"use": [*SPECTRUM, "B", "V", "K"], "dust.width": 0.3},
    "binaries in blue and red bands": BINARIES | {"use": [*SPECTRUM, "B", "V", "K"]},
}


@pytest.mark.parametrize("case", CASES)
def test_shortcuts_keep_the_answers_with(case, monkeypatch):
    monkeypatch.setattr(integrator, "RATIO_EDGES", integrator.FINER_RATIO_EDGES)
    changes = CASES[case]
    stars, setup = drawn(changes) if "use" in changes else kepler(60)[0], changed(FIELD, changes)
    quick, full = (fit(stars, setup.set("models.shortcuts", x), check=False) for x in (True, False))
    assert full["distance_mean"].notna().all()
    assert not quick["log_evidence"].equals(full["log_evidence"])
    assert not disagreements(quick, full, (*QUANTITIES, "av"))
    assert np.allclose(quick["log_evidence"], full["log_evidence"], atol=0.08)
    assert np.allclose(quick["chi2_min"], full["chi2_min"], atol=1.2, rtol=0.1)
    assert np.allclose(quick.filter(regex="^p_"), full.filter(regex="^p_"), atol=0.04)


@pytest.mark.parametrize("dust", [0, 1])
def test_pooled_companions_keep_a_dwarfs_far_tail(dust):
    stars = kepler(600)[0].query("logg > 3.9").head(60)
    setup = changed(FIELD, BINARIES | {"dust.scale": dust})
    quick, full = (fit(stars, setup.set("models.shortcuts", x), check=False) for x in (True, False))
    sigma = full["distance_sd"]
    assert len(stars) == 60
    assert not disagreements(quick, full)
    assert (quick["distance_sd"] / sigma).median() == pytest.approx(1, abs=0.02)
    assert ((quick["distance_p50"] - full["distance_p50"]).abs() < 0.1 * sigma).all()


def test_only_field_takes_shortcuts():
    presets = ("field", "rave", "gcs", "plain")
    assert [x for x in presets if Setup.load(x).models.shortcuts] == ["field"]
    assert not Setup.from_toml("version = 1").models.shortcuts


@pytest.mark.parametrize("width", [0.1, 0.5, 1, 1.5])
def test_the_clouds_add_up_to_the_log_normal(width):
    clouds, (low, high) = dust_clouds(width)
    av = np.geomspace(low, high, 50)
    sd = np.sqrt(clouds[:, at.CLOUD_VARIANCE])
    each = stats.norm.pdf(av[:, None], clouds[:, at.CLOUD_MEAN], sd)
    mixed = each @ np.exp(clouds[:, at.CLOUD_LOG_WEIGHT])
    assert mixed == pytest.approx(stats.lognorm.pdf(av, width), rel=0.2)


@pytest.mark.parametrize("nu", [2, 4, 10, 100])
def test_few_scales_are_nearly_students_t_and_exactly_a_pdf(nu):
    precision, log_weight, _ = Likelihood(degrees_of_freedom=nu).scales(few=True)
    z = np.linspace(0, 5, 21)
    mixed = np.exp(log_weight) @ stats.norm.pdf(z, scale=1 / precision[:, None])
    assert mixed == pytest.approx(stats.t.pdf(z, nu), rel=0.1)
    assert np.exp(log_weight).sum() == pytest.approx(1)


def test_like_stars_are_fitted_in_turn_and_unusable_ones_not_at_all():
    table = mock(400, "rave", seed=1)
    table.loc[table.index[7], "l"] = np.nan
    stars = observations(table, Setup.load("rave")).stars
    order = like_with_like(stars)
    assert sorted(order) == list(np.flatnonzero(stars.usable))
    steps = [np.abs(np.diff(x)).mean() for x in (stars.values["logg"][order], table["logg"])]
    assert steps[0] < 0.4 * steps[1]
