"""The bar, a wall of dust, a gradient, and a cluster as a component."""

import numpy as np
import pandas as pd
import pytest
from agreement import disagreements
from effects import residuals
from far_field import TRIALS, with_cluster
from refined import nearby_reference

from starfathom import Setup, fit, mock, posterior
from starfathom.core.catalogue.measurements.observations import observations
from starfathom.core.fitting.fit import integrator
from starfathom.core.fitting.results import result_table
from starfathom.core.prior.density import Cluster
from starfathom.core.tuning.clusters.isochrone import _cut, as_seen, one_isochrone

STARS = 800
NEAR = with_cluster(Setup.load("plain"), Cluster(distance=850, depth=0.5), 4.0, 0.03, 1e4)
ALONE = NEAR.set("components", NEAR.prior.components[-1:])


@pytest.mark.parametrize("name", ["the bar", "a wall of dust", "a metallicity gradient"])
def test_errors_are_honest_with_it_and_estimates_are_biased_without(name, tmp_path):
    make, quantity = TRIALS[name]
    stars, right, ignoring = make(STARS, tmp_path)
    good, bad = residuals(stars, right, quantity), residuals(stars, ignoring, quantity)
    assert abs(good.mean) < 0.07 + 2 / np.sqrt(STARS)
    assert 0.9 < good.dispersion < 1.1
    assert bad.mean > 0.15
    if name != "a wall of dust":  # for which the reference takes too long
        few = stars.head(2)
        assert not disagreements(fit(few, right), nearby_reference(few, right))


def test_p_cluster_is_the_chance_of_being_a_member(tmp_path):
    stars, setup, _ = TRIALS["a cluster"][0](STARS, tmp_path)
    chance, member = fit(stars, setup)["p_cluster"], stars["true_component"] == "cluster"
    for chosen in (chance < 0.3, chance.between(0.3, 0.9), chance > 0.9):
        spread = np.sqrt((chance * (1 - chance))[chosen].sum())
        assert abs((chance - member)[chosen].sum()) < 3 * spread
    members = stars[member]
    assert members["true_distance"].agg(["mean", "std"]).tolist() == pytest.approx(
        [850, 4], abs=0.6
    )
    assert members["true_av"].agg(["mean", "std"]).tolist() == pytest.approx([0.5, 0.05], abs=0.01)
    assert members["true_mh"].std() < 0.01


def on_the_isochrone(magnitudes, error):
    grid = one_isochrone(ALONE.models, 0.03, 4.0)
    dwarf = grid["logg"] > 4.2
    v, colour = (
        as_seen(grid, x, ALONE.get("cluster.density").modulus, 0)[dwarf] for x in ("V", "B-V")
    )
    values = {"V": magnitudes, "B-V": np.interp(magnitudes, v[::-1], colour[::-1])}
    return pd.DataFrame({"l": 215.0, "b": 32.0, **values, "V_err": error, "B-V_err": 0.02})


def test_a_thin_cluster_gives_smooth_answers_along_its_isochrone():
    result = fit(on_the_isochrone(np.linspace(14.2, 15, 81), 0.003), ALONE)
    assert np.abs(np.diff(result["log_evidence"])).max() < 0.03
    assert (np.diff(result["mass_mean"]) < 0).all()
    assert np.allclose(result[["distance_mean", "distance_sd"]], [850, 0.5], atol=0.05)


def test_narrow_laws_give_the_answers_of_the_reference_on_a_far_finer_grid():
    stars = on_the_isochrone(np.array([14.3, 15.5]), 0.02)
    edges = np.linspace(-4, 4, 9)
    fine = _cut(ALONE.models, 0.03 + 0.005 * edges, 9 + np.log10(4 + 0.008 * edges), 0.01)
    observed = observations(stars, ALONE)
    engine = integrator(fine, ALONE, observed.stars, reference=True)
    literal = result_table(
        np.concatenate(list(engine.summaries(observed.stars))), observed, ALONE, fine
    )
    fast = fit(stars, ALONE)
    assert not disagreements(fast, literal, ("distance", "parallax"))
    assert np.allclose(fast["mass_mean"], literal["mass_mean"], atol=0.002)
    assert np.allclose(fast["log_evidence"], literal["log_evidence"], atol=0.05)


def test_the_answer_moves_smoothly_as_a_narrow_law_crosses_the_edge_of_a_cell():
    star = on_the_isochrone(np.array([14.5]), 0.02)
    means = np.linspace(-0.02, 0.02, 9)
    found = pd.concat(fit(star, ALONE.set("cluster.mh.mean", mean)) for mean in means)
    assert np.allclose(found["mh_mean"], means, atol=0.002)
    assert np.abs(np.diff(found["log_evidence"], 2)).max() < 0.05


def test_a_clusters_own_dust_acts_without_a_map_and_on_its_members_alone():
    star = on_the_isochrone(np.array([14.5]), 0.02).iloc[0]
    star[["V", "B-V"]] += [1.0, 0.32]
    member = posterior(star, NEAR.set("cluster.density.av", 1)).summary
    assert member["p_cluster"] > 0.9
    assert member["av_mean"] == pytest.approx(member["p_cluster"], abs=0.05)


def test_the_chain_refuses_a_cluster():
    with pytest.raises(ValueError, match="Use exact draws"):
        mock(5, "cluster", method="chain")
