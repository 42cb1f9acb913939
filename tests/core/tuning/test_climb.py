"""The search, on likelihoods whose answer is known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from starfathom.core.support.errors import InputError
from starfathom.core.tuning.climb import climb
from starfathom.core.tuning.free import Free

RANDOM = np.random.default_rng(0)
X, NOISE = RANDOM.uniform(0, 2, 4000), RANDOM.standard_normal(4000)
LINE = [Free("intercept", 0, -10, 10, 5), Free("slope", 0, -10, 10, 5)]


class Line:
    """Points about a straight line, with errors that are stated as 1."""

    def __init__(self, true_error=1.0, steepest=np.inf):
        self.y, self.steepest = 1 + 2 * X + true_error * NOISE, steepest

    def centre_on(self, values):
        pass

    def gradient_noise(self, values, nudges):
        return np.zeros((2, 2))

    def terms(self, values):
        if values[1] > self.steepest:
            raise InputError("too steep")
        return -0.5 * (self.y - values[0] - values[1] * X) ** 2


def test_the_search_finds_least_squares_with_its_errors_and_correlation():
    summit = climb(line := Line(), LINE, np.zeros(2))
    best, covariance = np.polyfit(X, line.y, 1, cov="unscaled")
    assert summit.converged
    assert_allclose(summit.values, best[::-1], atol=0.004)
    assert_allclose(summit.covariance, covariance[::-1, ::-1], rtol=0.1)


@pytest.mark.parametrize("true_error", [0.5, 2])
def test_the_search_settles_on_data_that_the_model_fits_badly(true_error):
    summit = climb(line := Line(true_error), LINE, np.zeros(2))
    assert summit.converged
    assert_allclose(summit.values, np.polyfit(X, line.y, 1)[::-1], atol=0.03)


def test_a_parameter_stops_at_its_bound_and_the_others_make_up_for_it():
    summit = climb(line := Line(), [LINE[0], Free("slope", 0, -1, 1.5, 2.5)], np.zeros(2))
    assert_allclose(summit.values, [np.mean(line.y - 1.5 * X), 1.5], atol=0.01)


def test_the_search_never_ends_on_values_that_contradict_each_other():
    assert 1.5 < climb(Line(steepest=1.9), LINE, np.zeros(2)).values[1] <= 1.9
