import numpy as np
import pytest
from scipy.integrate import quad

from starfathom.core.paper.shoe import heel, sole


def fractional_errors(moment):
    """X and Y, from a function that gives any moment of the distance."""
    return [np.sqrt(moment(2 * k) * moment(0) / moment(k) ** 2 - 1) for k in (-1, 1)]


@pytest.mark.parametrize("slope", [3.2, 4, 6, 12])
def test_a_power_law_lies_on_the_heel_and_not_on_the_curve_as_printed(slope):
    x, y = fractional_errors(lambda k: quad(lambda s: s ** (k - slope), 1, np.inf)[0])
    assert heel(y) == pytest.approx(x, rel=1e-4)
    assert np.sqrt(1 + x**-2) + np.sqrt(1 + y**-2) > 2.5


@pytest.mark.parametrize("near", [0.2, 0.5, 0.9])
def test_two_distant_spikes_lie_on_the_sole(near):
    x, y = fractional_errors(lambda k: near + (1 - near) * 1e4**k)
    assert sole(y) == pytest.approx(x, rel=0.01)
