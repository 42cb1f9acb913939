import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from starfathom import Setup, fit, mock, posterior
from starfathom.cli import main

MIST = Setup.load("rave")
PARSEC, BOTH = MIST.set("models.family", "parsec"), MIST.set("models.also", ["parsec"])


def test_two_families_mix_by_their_evidence_from_python_and_the_command_line(tmp_path):
    stars = mock(100, MIST, seed=1)
    stars.to_csv(path := tmp_path / "stars.csv", index=False)
    out = tmp_path / "out.csv"
    assert (
        main(["fit", "--setup", "rave", "--models", "mist", "parsec", str(path), "-o", str(out)])
        == 0
    )
    each = [fit(stars, setup) for setup in (MIST, PARSEC)]
    evidence, means, sds = (
        np.array([r[name] for r in each])
        for name in ("log_evidence", "distance_mean", "distance_sd")
    )
    weight = np.exp(evidence) / np.exp(evidence).sum(axis=0)
    mean = (weight * means).sum(axis=0)
    for got in (fit(stars, BOTH), pd.read_csv(out)):
        assert_allclose(got["distance_mean"], mean, rtol=1e-4)
        assert_allclose(
            got["distance_sd"] ** 2 + mean**2, (weight * (sds**2 + means**2)).sum(axis=0), 1e-4
        )
        assert_allclose(got["log_evidence"], np.log(np.exp(evidence).mean(axis=0)), atol=1e-3)
    assert np.abs(means[1] / means[0] - 1).max() > 0.05


def test_a_family_that_lacks_a_star_drops_out_and_one_named_twice_counts_once():
    star = mock(1, MIST, seed=1).assign(mh=-2.45, mh_err=0.02, logteff=3.7, logg=2.0)
    star["J-K"] = 0.5
    assert "no_model" in fit(star, PARSEC)["flag"][0]
    assert fit(star, BOTH)["distance_mean"][0] == pytest.approx(fit(star, MIST)["distance_mean"][0])
    pd.testing.assert_frame_equal(fit(star, MIST.set("models.also", ["mist"])), fit(star, MIST))


def test_a_clump_star_is_named_so_in_an_average_of_families():
    star = {"l": 80, "b": 40, "teff": 4750, "teff_err": 60, "logg": 2.42, "logg_err": 0.02}
    star |= {"mh": 0, "mh_err": 0.1, "K": 8, "K_err": 0.02}
    plain = Setup.load("plain")
    alone, both = posterior(star, plain), posterior(star, plain.set("models.also", ["parsec"]))
    assert "clump" in alone.modes["name"][0]
    assert list(both.modes["name"]) == list(alone.modes["name"])
    assert both.summary["distance_mean"] == pytest.approx(both.modes["distance_mean"][0], rel=1e-3)
