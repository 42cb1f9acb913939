import numpy as np
import pytest

from starfathom import Setup, mock, tune
from starfathom.core.pseudodata import sampler
from starfathom.core.pseudodata.sampler import batches
from starfathom.core.setup import changed, differences
from starfathom.core.support.errors import InputError
from starfathom.core.tuning import likelihood
from starfathom.core.tuning.census import Census
from starfathom.core.tuning.free import free_parameters

RAVE = Setup.load("rave")
HEIGHT, MEAN = "thin.density.scale_height", "thin.mh.mean"
TALL = RAVE.set(HEIGHT, 400)


@pytest.fixture(scope="module")
def stars():
    return mock(800, TALL, seed=1)


def pulls(found, truth):
    return np.array(
        [(row.value - truth.get(row.parameter)) / row.sd for row in found.table.itertuples()]
    )


def test_tuning_recovers_the_metallicity_and_height_of_another_galaxy():
    truth = changed(RAVE, {MEAN: -0.15, HEIGHT: 380})
    found = tune(mock(1250, truth, seed=1), [MEAN, HEIGHT], RAVE)
    assert np.abs(pulls(found, truth)).max() < 3
    # A quarter of the stars that give ±0.006 dex and ±7 pc.
    assert list(found.table["sd"]) == pytest.approx([0.012, 14], rel=0.25)
    assert set(differences(RAVE, found.setup)) == {MEAN, HEIGHT}
    assert (found.warnings, found.residuals) == ([], None)
    first, second = found.marginalised.uncertain
    assert [first.sd, second.sd] == list(found.table["sd"])
    assert second.correlations == (found.correlations.loc[HEIGHT, MEAN],)


def test_without_the_selection_term_the_disc_comes_out_far_too_thick(stars, monkeypatch):
    monkeypatch.setattr(Census, "log_count", lambda self, setup: 0.0)
    found = tune(stars.head(200), {HEIGHT: (100, 700)}, RAVE)
    assert found.setup.get(HEIGHT) == 700
    assert "at its bound" in found.warnings[0]


def test_known_distances_improve_the_residuals_of_held_back_stars(stars):
    found = tune(stars.head(400), HEIGHT, RAVE.set(HEIGHT, 150), against="parallax")
    assert found.stars == pytest.approx(200, abs=3)
    assert abs(pulls(found, TALL)[0]) < 3
    before, after = found.residuals.loc[["before", "after"], "mean"]
    # Either mean has an error of 0.07, but they are of the same stars, and differ by 0.3 ± 0.06.
    assert abs(after) < 0.2
    assert after - before > 0.15
    assert found.setup.use == RAVE.use


def test_with_no_cuts_tuning_warns_and_a_selection_by_magnitude_does_no_harm(stars):
    found = tune(stars, [HEIGHT, "halo.density.core"], RAVE.replace(cuts=()))
    assert "no selection function" in found.warnings[0]
    assert abs(pulls(found, TALL)[0]) < 3
    assert list(found.table["flag"]) == ["", "unconstrained"]
    assert [entry.path for entry in found.marginalised.uncertain] == [HEIGHT]


def test_stars_that_the_model_cannot_describe_are_left_out_and_counted(stars):
    spoiled = stars.head(100).copy()
    spoiled.loc[:2, "b"], spoiled.loc[3, "J"], spoiled.loc[4, "logg"] = 5, np.nan, 30
    found = tune(spoiled, HEIGHT, RAVE)
    assert found.stars == 95
    assert ["3 of 100" in found.notes[0], "2 of 100" in found.notes[1]] == [True, True]


def test_progress_may_stop_the_tuning(stars):
    def stop(text):
        if text.startswith("Step 1"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tune(stars.head(50), HEIGHT, RAVE, progress=stop)


@pytest.mark.parametrize(
    "edits",
    [
        {HEIGHT: 450, "thick.fraction": 0.4, "sun.height": 60},
        {MEAN: -0.15, "thin.age.max": 11.5, "thin.age.rate": 0, "imf.slopes.2": 1.8},
        {"binaries.fraction": 0.25, "dust.scale": 0.5, "thick.fraction": 0.3},
    ],
)
def test_reweighted_draws_count_as_many_stars_as_fresh_ones(edits):
    census = Census(RAVE, free_parameters(RAVE, list(edits)), 12_000, threads=1)
    count = 3 if "dust.scale" in edits else 1  # dust makes each batch worth less
    draws = [batches(setup, 5) for setup in (RAVE, changed(RAVE, edits))]
    fresh = [np.log(np.mean([batch(k).stars for k in range(count)])) for batch in draws]
    assert abs(fresh[1] - fresh[0]) > 0.1
    assert census.log_count(changed(RAVE, edits)) == pytest.approx(fresh[1], abs=0.03)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"free": []}, "from 1 to 12"),
        ({"free": "thin.mh.men"}, "Did you mean 'mean'"),
        ({"free": "thin.mh"}, "Choose from: thin.mh.mean, thin.mh.sigma"),
        ({"free": "cuts.latitude.min_latitude"}, "not a number of the prior"),
        ({"free": "calibration.centre.teff"}, "not a number that can be tuned"),
        ({"free": {HEIGHT: (500, 100)}}, "rising order"),
        ({"free": {HEIGHT: 300}}, "two numbers"),
        ({"free": "halo.mh.mean", "setup": RAVE.set("halo.enabled", False)}, "halo has no stars"),
        ({"against": "gaia"}, "parallax, truth"),
        ({"against": "parallax"}, "no parallax column"),
        ({"hold_back": 1}, "share to hold back"),
        ({}, "at least 10 stars"),
    ],
)
def test_a_mistaken_request_to_tune_is_explained(stars, arguments, words):
    few = stars.head(5).drop(columns="true_distance")
    with pytest.raises(InputError, match=words):
        tune(few, **{"free": HEIGHT, "setup": RAVE, **arguments})


def test_a_small_census_widens_the_errors(stars, monkeypatch):
    usual = tune(stars, HEIGHT, TALL).table["sd"][0]
    monkeypatch.setattr(sampler, "DRAWS_PER_BATCH", 500)
    monkeypatch.setattr(likelihood, "_DRAWS_PER_STAR", 0)
    assert tune(stars, HEIGHT, TALL).table["sd"][0] > 2 * usual


@pytest.mark.parametrize(
    ("edits", "against"),
    [
        ({"dust.scale": 2.5}, "parallax"),
        ({"binaries.fraction": 0.6}, "parallax"),
        ({"thin.velocity.sigma_z": 28}, None),
    ],
)
def test_dust_binaries_and_velocities_can_be_tuned_too(edits, against):
    measured = ["parallax"] if against else ["pmra", "pmdec", "rv"]
    survey = changed(RAVE, {f"errors.{name}.fallback": 0.15 for name in measured})
    survey = survey if against else survey.set("use", [*RAVE.use, *measured])
    stars = mock(250, changed(survey, edits), seed=1)
    found = tune(stars, list(edits), survey, against=against, hold_back=0)
    assert abs(pulls(found, changed(survey, edits))[0]) < 3 < pulls(found, survey)[0]
