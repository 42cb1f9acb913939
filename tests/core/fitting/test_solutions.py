"""A star's separate solutions, and how its quantities go together."""

import numpy as np
import pytest

from starfathom import Setup, fit, mock, posterior
from starfathom.core.fitting.posterior import credible_levels

RAVE = Setup.load("rave")
NO_GRAVITY = RAVE.set("use", ["logteff", "mh", "J-K", "J"])
TWO_MODES = {
    "l": 40,
    "b": -60,
    "logteff": 3.6532,
    "logteff_err": 0.01,
    "mh": 0,
    "mh_err": 0.1,
    "J": 9,
    "J_err": 0.023,
    "J-K": 0.69,
    "J-K_err": 0.03,
}


def spectrum(teff, logg):
    return {
        "l": 10,
        "b": 50,
        "teff": teff,
        "teff_err": 50,
        "logg": logg,
        "logg_err": 0.03,
        "mh": 0,
        "mh_err": 0.05,
        "V": 9,
        "V_err": 0.02,
    }


@pytest.mark.parametrize(
    ("teff", "logg", "name"),
    [
        (5772, 4.44, "dwarf"),
        (5600, 3.8, "subgiant"),
        (5000, 3.55, "subgiant"),
        (5000, 3.45, "giant"),
        (4200, 1.7, "giant"),
        (4600, 2.4, "giant or clump"),
        (4750, 2.4, "clump"),
    ],
)
def test_a_solution_is_named_for_its_stage_of_life(teff, logg, name):
    assert list(posterior(spectrum(teff, logg), "plain").modes["name"]) == [name]


def test_friends_of_friends_finds_the_dwarf_and_the_giant():
    star = posterior(TWO_MODES, "plain")
    islands, modes = star.islands(), star.modes
    assert list(islands["name"]) == list(modes["name"]) == ["dwarf", "giant"]
    np.testing.assert_allclose(islands["weight"], modes["weight"], atol=0.01)
    np.testing.assert_allclose(islands["distance_mean"], modes["distance_mean"], rtol=0.01)


def test_catalogue_modes_and_islands_agree_on_the_weight_of_a_near_solution():
    """Islands may join a giant to the clump, but both ways must see the gap below the giants."""
    stars = mock(80, RAVE, seed=3)
    result, split = fit(stars, NO_GRAVITY), 0
    for k in range(len(stars)):
        islands = posterior(stars.iloc[[k]], NO_GRAVITY).islands()
        first, second = result.loc[k, ["mode1_distance_mean", "mode2_distance_mean"]]
        if second > 5 * first:
            split += 1
            near = islands["distance_mean"] < np.sqrt(first * second)
            weight = result.loc[k, "mode1_weight"]
            assert islands["weight"][near].sum() == pytest.approx(weight, abs=0.02)
        elif np.isnan(second):
            assert islands["weight"].max() > 0.97
    assert split >= 10


def test_a_mode_holds_the_truth_as_often_as_its_weight_says():
    # With no cut on an unfitted magnitude, the fit's assumptions are exactly the truth.
    setup = NO_GRAVITY.set("cuts.magnitude.quantity", "J").set("cuts.completeness.quantity", "J")
    stars = mock(40_000, setup, seed=1)
    result = fit(stars, setup)
    several = (result["n_modes"] > 1).fillna(False).to_numpy(bool)
    weight, mean, sd = (
        result[[f"mode{k}_{name}" for k in (1, 2, 3)]].to_numpy()[several]
        for name in ("weight", "distance_mean", "distance_sd")
    )
    # A truth is in the mode whose log-normal gives it the most probability.
    width = np.sqrt(np.log1p((sd / mean) ** 2))
    miss = np.log(stars["true_distance"].to_numpy()[several, None] / mean) / width + width / 2
    holder = np.nanargmax(np.log(weight / width) - miss**2 / 2, axis=1)
    holds = holder[:, None] == np.arange(3)
    for low in np.arange(0, 1, 0.2):
        chosen = (weight > low) & (weight <= low + 0.2)
        assert chosen.sum() > 1000
        assert holds[chosen].mean() == pytest.approx(weight[chosen].mean(), abs=0.03)


def test_a_joint_pdf_has_the_moments_of_the_covariance_matrix():
    star = posterior(TWO_MODES, "plain")
    joint, matrix = star.joint_pdf("modulus", "mh"), star.covariance(["modulus", "mh", "logg"])
    cells = joint.to_numpy()
    points = np.reshape(np.meshgrid(joint.columns, joint.index), (2, -1))
    assert cells.sum() == pytest.approx(1, abs=0.01)
    found = np.cov(points, aweights=cells.ravel())
    np.testing.assert_allclose(found, matrix.iloc[:2, :2], rtol=0.1, atol=0.002)
    assert np.sqrt(matrix.loc["mh", "mh"]) == pytest.approx(star.summary["mh_sd"], rel=0.01)
    sds = np.sqrt(np.diag(matrix))
    assert matrix.loc["modulus", "logg"] / sds[0] / sds[2] < -0.95  # giants are far
    for share, level in zip((0.68, 0.95), credible_levels(cells, (0.68, 0.95)), strict=True):
        assert cells[cells >= level].sum() / cells.sum() == pytest.approx(share, abs=0.01)


def test_a_pdf_in_metallicity_shows_no_nodes_of_the_grid():
    star = posterior(mock(1, RAVE, seed=0), RAVE)
    value, density = star.pdf("mh")[["value", "density"]].to_numpy().T
    rising = np.diff(density[density > 0.02 * density.max()]) > 0
    assert (rising[:-1] & ~rising[1:]).sum() == 1
    spread = np.sqrt(np.cov(value, aweights=density))
    assert spread == pytest.approx(star.summary["mh_sd"], rel=0.02)


@pytest.mark.parametrize("setup", [RAVE, NO_GRAVITY], ids=["rave", "no gravity"])
def test_fit_and_posterior_count_the_same_modes_with_about_the_same_weights(setup):
    stars = mock(60, RAVE, seed=6)
    result, overruled = fit(stars, setup), 0
    for k in range(len(stars)):
        star = posterior(stars.iloc[[k]], setup)
        assert len(star.modes) == star.summary["n_modes"] == result["n_modes"][k]
        if star._mixture.divides is not None:
            overruled += 1
            weights = result.filter(regex=r"mode\d_weight").iloc[k].dropna()
            np.testing.assert_allclose(star.modes["weight"], weights, rtol=0.3)
    assert overruled


def test_the_stages_of_the_modes_add_up_to_the_stars():
    star = posterior(TWO_MODES, "plain")
    shares = star.modes.filter(like="stage_")
    assert shares["stage_dwarf"].tolist() == pytest.approx([1, 0], abs=0.01)
    whole = star.summary[shares.columns].astype(float)
    np.testing.assert_allclose(star.modes["weight"] @ shares, whole, atol=0.005)
