import numpy as np
import pytest
from faulty_surveys import SOUND, stars_with

from starfathom import calibrate
from starfathom.core.support.errors import InputError
from starfathom.core.tuning.calibration.kiel import range_of, spread_evenly
from starfathom.core.tuning.calibration.parallax_cut import lowest_ratio


@pytest.fixture(scope="module")
def stars():
    return stars_with({}, 120)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.head(20), "at least 25 stars, and only 20"),
        (lambda x: x.drop(columns=["parallax", "parallax_err"]), "nothing to learn from"),
        (lambda x: x.assign(parallax=np.nan), "nothing to learn from"),
        (lambda x: x.assign(parallax_err=20.0), "too poor to teach"),
        (lambda x: x.assign(parallax=5 * x["parallax"]), "times what the other data give"),
        (lambda x: x.assign(parallax=np.roll(x["parallax"], 1)), "no relation|times what"),
        (lambda x: x.assign(known_distance=100.0), "known_distance has no errors"),
    ],
)
def test_too_few_or_useless_parallaxes_get_a_message(stars, spoil, message):
    with pytest.raises(InputError, match=message):
        calibrate(spoil(stars), SOUND)


def test_groups_must_be_a_column_with_several_values(stars):
    with pytest.raises(InputError, match="Unknown column 'cluster'"):
        calibrate(stars, SOUND, group="cluster")
    with pytest.raises(InputError, match="needs at least 4"):
        calibrate(stars.assign(cluster=np.arange(120) % 2), SOUND, group="cluster")


def test_a_cut_on_parallax_over_error_is_noticed_and_does_not_pass_for_a_fault():
    stars = stars_with({"errors.parallax.fallback": 0.4}, 1200)
    found = calibrate(stars[stars["parallax"] > 4 * stars["parallax_err"]], SOUND)
    assert "cut at parallax / error > 4" in found.warnings[0]
    assert found.setup == SOUND


def test_uncut_stars_and_the_stars_of_one_cluster_show_no_cut():
    random, error = np.random.default_rng(0), np.full(1000, 0.03)
    for _ in range(50):
        for true in (random.lognormal(0, 0.7, 1000), 1.15):
            assert lowest_ratio(random.normal(true, error), error) is None


def test_a_large_catalogue_is_sampled_evenly_over_the_kiel_diagram_but_for_its_strays():
    random, counts = np.random.default_rng(0), [90_000, 9_900, 100]
    logg = np.repeat([4.4, 2.4, 0.0], counts) + np.repeat([0, 0, 6], counts) * random.random(
        100_000
    )
    logteff = np.where(np.arange(100_000) < 99_900, 3.7, 3.5 + random.random(100_000))
    rows = spread_evenly({"logteff": logteff, "logg": logg}, random.random(100_000), 300)
    dwarfs, giants, strays = np.histogram(rows, np.cumsum([0, *counts]))[0]
    assert dwarfs == pytest.approx(giants, abs=1)
    assert strays < dwarfs / 2


def test_one_stray_star_does_not_stretch_the_taught_range():
    taught = range_of({"logg": np.append(np.linspace(4, 4.6, 50), 1.0)})
    assert (taught.logg_min, taught.logg_max) == pytest.approx((3.71, 4.6), abs=0.011)
