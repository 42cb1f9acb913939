import numpy as np
import pandas as pd
import pytest

from starfathom import Setup, mock
from starfathom.core.paper import rivals

RAVE = Setup.load("rave")
SUN = {
    "l": 10,
    "b": 50,
    "teff": 5772,
    "teff_err": 50,
    "logg": 4.44,
    "logg_err": 0.05,
    "mh": 0,
    "mh_err": 0.05,
    "V": 4.81,
    "V_err": 0.01,
    "K": 3.27,
    "K_err": 0.02,
}


@pytest.mark.parametrize("estimate", [rivals.best_model, lambda *a: rivals.resampled(*a, draws=50)])
def test_with_good_data_a_rival_finds_the_sun_and_makes_up_nothing(estimate):
    stars = pd.DataFrame([SUN, SUN | {"V": np.nan, "K": np.nan}])
    result = estimate(stars, Setup.load("plain"))
    assert result.loc[0, "distance_mean"] == pytest.approx(10, abs=1)
    assert 0.1 < result.loc[0, "distance_sd"] < 1.5
    assert result.loc[1].isna().all()


def test_resampling_takes_the_nearest_model_of_all_for_each_draw():
    models = np.random.default_rng(1).normal(0, 6, (3, 4000)).astype(np.float32)
    estimates = np.arange(4000.0)[None]
    mean, sd = rivals._resample(60, np.random.default_rng(2), models, estimates)

    best = (models**2).sum(axis=0).argmin()
    draws = models[:, best] + np.random.default_rng(2).standard_normal((60, 3), np.float32)
    nearest = [best, *((draws[:, :, None] - models) ** 2).sum(axis=1).argmin(axis=1)]
    assert (mean[0], sd[0]) == pytest.approx((np.mean(nearest), np.std(nearest)))


def test_fitting_twice_claims_more_than_it_knows():
    stars = mock(1000, RAVE, seed=0)
    result = rivals.fitted_twice(stars, RAVE)
    assert ((result["mh_mean"] - stars["true_mh"]) / result["mh_sd"]).std() > 1.2
