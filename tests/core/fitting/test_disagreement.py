import numpy as np
import pandas as pd
import pytest

from starfathom import Setup
from starfathom.core.fitting.disagreement import faults, sums_of


def survey(n=2000, seed=0, farther=lambda x: 0, wider=1):
    """Results whose distances are too far by a function of the stars, and their catalogue."""
    random = np.random.default_rng(seed)
    ranges = {"teff": (4000, 7000), "logg": (1, 5), "mh": (-1, 0.4), "av": (0, 2)}
    stars = pd.DataFrame({name: random.uniform(*ends, n) for name, ends in ranges.items()})
    fitted = random.lognormal(0, 0.8, n)
    true = fitted * (1 + farther(stars) + wider * 0.1 * random.standard_normal(n))
    result = stars.add_suffix("_mean").assign(parallax_mean=fitted, parallax_sd=0.1 * fitted)
    result["distance_p50"] = 1000 / fitted
    return result, stars.assign(parallax=random.normal(true, 0.02), parallax_err=0.02)


def found(**how):
    return faults(sums_of(*survey(**how), Setup()))


def test_sound_distances_raise_no_alarm_in_small_samples_or_large():
    assert not any(found(n=n, seed=seed) for n in (20, 200, 3000) for seed in range(15))


@pytest.mark.parametrize(
    ("how", "words"),
    [
        ({"farther": lambda x: 0.3}, r"are (29|30)\.\d% too far"),
        ({"farther": lambda x: -0.06}, r"are [56]\.\d% too near"),
        ({"wider": 2}, r"scatter by (19|20|21)\.\d% where their errors say 10\.\d%"),
        ({"wider": 0.5}, r"scatter by [56]\.\d% where"),
        ({"farther": lambda x: (x["teff"] - 5500) / 2e4}, r"\+[45]\.\d% for each 1000 K"),
        ({"farther": lambda x: 0.04 * (3 - x["logg"])}, r"−0\.4% for each 0.1 dex of log g"),
        ({"farther": lambda x: 0.1 * (x["mh"] + 0.3)}, r"for each 0.1 dex of \[M/H\]"),
        ({"farther": lambda x: 0.08 * (x["av"] - 1)}, "for each magnitude of A_V"),
    ],
)
def test_each_kind_of_fault_is_named_alone_with_its_size(how, words):
    [clause] = found(**how)
    assert pd.Series([clause]).str.count(words)[0] == 1, clause


def test_a_slight_fault_is_let_pass_however_many_stars_show_it():
    assert found(n=200_000, farther=lambda x: 0.01, wider=1.05) == []


def test_fitted_parallaxes_are_no_check():
    assert sums_of(*survey(farther=lambda x: 0.3), Setup(use=["K", "parallax"])) == {}
