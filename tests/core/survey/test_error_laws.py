import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from setups import values

from starfathom.core.support.errors import InputError
from starfathom.core.survey.error_laws import (
    BrokenError,
    ConstantError,
    ErrorLaw,
    Errors,
    LinearError,
)

X = np.array([-30.0, 0, 3.7, 12, 6000])


@given(values(ErrorLaw))
def test_any_law_gives_a_positive_error_in_proportion_to_its_factor(law):
    assert ((law.at(X) > 0) & np.isfinite(law.at(X))).all()
    assert_allclose(law.replace(factor=0.5).at(X), law.replace(factor=1).at(X) / 2)


def test_a_straight_line_stops_at_its_floor():
    law = LinearError(slope=0.1, intercept=-0.2, floor=0.05)
    assert_allclose(law.at(np.array([0.0, 2.4, 4])), [0.05, 0.05, 0.2])


def test_a_broken_law_changes_at_its_pivot():
    law = BrokenError(pivot=5, below=0.5, start=0.3, slope=0.1, power=2)
    assert_allclose(law.at(np.array([4.99, 5, 7])), [0.5, 0.3, 0.7])


def test_an_error_in_kelvin_is_fitted_as_an_error_in_the_logarithm():
    errors = Errors(name="teff", law=ConstantError(value=100))
    assert_allclose(errors.by_law({}, np.log10([5000.0])), np.log10(5050 / 4950), rtol=1e-4)


def test_a_law_may_depend_on_a_band_that_follows_from_others():
    errors = Errors(name="mh", law=LinearError(of="K", slope=0.01, intercept=0))
    measured = {"J": np.array([11.0, np.nan]), "J-K": np.array([1.0, 1.0])}
    assert_allclose(errors.by_law(measured, np.zeros(2)), [0.1, np.nan])
    assert errors.by_law({"J": measured["J"]}, np.zeros(2)) is None


def test_a_law_cannot_depend_on_what_no_survey_measures():
    with pytest.raises(InputError, match="'mass' is not a quantity"):
        LinearError(of="mass")
