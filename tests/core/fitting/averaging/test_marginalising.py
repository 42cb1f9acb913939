import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm, truncnorm

from starfathom import Setup, fit, mock, posterior
from starfathom.core.fitting.averaging.members import priors_of
from starfathom.core.prior.uncertain import Uncertain
from starfathom.core.pseudodata.sampler import batches
from starfathom.core.support.errors import InputError

RAVE = Setup.load("rave")
HEIGHT = "thin.density.scale_height"
ROUGH = RAVE.replace(uncertain=[Uncertain(path=HEIGHT, sd=70)])
HEIGHTS = np.arange(40.0, 600, 40)


@pytest.fixture(scope="module")
def stars():
    return mock(150, RAVE, seed=2)


@pytest.fixture(scope="module")
def odds():
    """The Gaussian, over the number of stars that each disc would put in the survey."""
    counts = [batches(RAVE.set(HEIGHT, height), 7)(0).stars.mean() for height in HEIGHTS]
    return norm.pdf(HEIGHTS, 300, 70) / counts


def test_a_parameter_with_no_spread_changes_nothing(stars):
    certain = RAVE.replace(uncertain=[Uncertain(path=HEIGHT, sd=0)])
    pd.testing.assert_frame_equal(fit(stars, certain), fit(stars, RAVE))


def test_a_vanishing_spread_mixes_back_to_the_same_row(stars):
    nearly = RAVE.replace(uncertain=[Uncertain(path=HEIGHT, sd=1e-4)])
    pd.testing.assert_frame_equal(fit(stars, nearly), fit(stars, RAVE), rtol=1e-3, atol=1e-4)


def test_a_catalogue_with_a_spread_equals_a_brute_force_mixture(stars, odds):
    each = [fit(stars, RAVE.set(HEIGHT, height)) for height in HEIGHTS]
    weight = np.exp([result["log_evidence"] for result in each]) * odds[:, None]
    weight /= weight.sum(axis=0)
    got, plain = fit(stars, ROUGH), fit(stars, RAVE)
    for quantity in ("distance", "mh", "logage"):
        means, sds = (np.array([r[f"{quantity}_{x}"] for r in each]) for x in ("mean", "sd"))
        mean = (weight * means).sum(axis=0)
        sd = np.sqrt((weight * (sds**2 + (means - mean) ** 2)).sum(axis=0))
        assert_allclose((got[f"{quantity}_mean"] - mean) / sd, 0, atol=0.01)
        assert_allclose(got[f"{quantity}_sd"], sd, rtol=0.01)
    assert_allclose(got["p_thin"], (weight * [r["p_thin"] for r in each]).sum(axis=0), atol=0.005)
    assert (got["p_thin"] - plain["p_thin"]).abs().max() > 0.02


def test_one_stars_pdf_and_the_catalogues_percentiles_equal_a_brute_force_mixture(stars, odds):
    rows = fit(stars, ROUGH)
    row = rows.loc[rows["mode2_weight"].sub(0.5).abs().idxmin()]
    star = stars.loc[[row.name]]
    found = posterior(star, ROUGH)
    x, got = found.pdf("modulus")[["value", "density"]].to_numpy().T
    wanted = np.zeros_like(x)
    for height, chance in zip(HEIGHTS, odds, strict=True):
        one = posterior(star, RAVE.set(HEIGHT, height))
        density = np.interp(x, *one.pdf("modulus")[["value", "density"]].to_numpy().T, 0, 0)
        wanted += chance * np.exp(one.summary["log_evidence"]) * density
    below = np.cumsum(wanted) / wanted.sum()
    assert_allclose(np.cumsum(got) / got.sum(), below, atol=0.005)
    for summary in (row, found.summary):
        moduli = (
            5 * np.log10(summary[["distance_p16", "distance_p50", "distance_p84"]].astype(float))
            - 5
        )
        assert_allclose(np.interp(moduli, x, below), [0.16, 0.5, 0.84], atol=0.02)
        assert summary["n_modes"] == len(found.modes) > 1
        assert summary["mode2_weight"] == pytest.approx(found.modes["weight"][1], abs=0.02)


def test_a_star_that_fits_nothing_keeps_its_empty_row_in_a_mixture(stars):
    result = fit(stars.head(3).assign(logg=[4.4, 30, 2.5]), ROUGH.replace(cuts=()))
    assert list(result["distance_mean"].isna()) == [False, True, False]
    assert "no_model" in result["flag"][1]


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_the_mixed_priors_have_the_stated_spreads_and_correlations(count):
    paths = [HEIGHT, "thin.mh.mean", "sun.height", "imf.slopes.0", "halo.mh.mean"][:count]
    sds = np.array([20, 0.05, 5, 0.2, 0.1][:count])
    entries = [Uncertain(path=p, sd=sds[k], correlations=[0.4] * k) for k, p in enumerate(paths)]
    members, weights = zip(*priors_of(RAVE.replace(uncertain=entries)), strict=True)
    z = np.array([[m.get(p) - RAVE.get(p) for p in paths] for m in members]) / sds
    assert_allclose(np.dot(weights, z), 0, atol=1e-4)
    assert_allclose(z.T * weights @ z, 0.4 + 0.6 * np.eye(count), atol=1e-4)


def test_a_wide_gaussian_is_cut_off_at_the_parameters_bound():
    members = priors_of(RAVE.replace(uncertain=[Uncertain(path="thick.fraction", sd=0.2)]))
    mean = sum(weight * member.get("thick.fraction") for member, weight in members)
    assert mean == pytest.approx(truncnorm(-0.75, np.inf, 0.15, 0.2).mean(), rel=1e-3)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ([{"path": "bulge.fraction"}], "must be a number of the prior"),
        ([{"path": "models.resolution"}], "must be a number of the prior"),
        ([{}, {}], "Two uncertain parameters"),
        ([{"correlations": [0.5]}], "one for each of the 0"),
        (
            [
                {},
                {"path": "sun.height", "correlations": [0.9]},
                {"path": "sun.radius", "correlations": [0.9, -0.9]},
            ],
            "contradict",
        ),
    ],
)
def test_impossible_uncertainties_are_refused(entries, words):
    with pytest.raises(InputError, match=words):
        RAVE.replace(uncertain=[Uncertain(**entry) for entry in entries])


def test_uncertainties_are_saved_with_a_setup_and_leave_with_its_prior():
    assert Setup.from_toml(ROUGH.to_toml()) == ROUGH
    assert ROUGH.with_prior("approx1").uncertain == ()
