import pytest

from starfathom import Setup, mock, tune
from starfathom.core.setup import changed
from starfathom.core.support.errors import InputError

RAVE = Setup.load("rave").set("errors.logg.law.factor", 0.5)


def test_tuning_recovers_a_zero_point_and_a_slope_that_squeezes_the_gravities():
    """Without the Jacobian, the slope would run to where all gravities are alike."""
    faults = {"errors.logg.zero_point": 0.2, "calibration.logg.per_logg": -0.15}
    stars = mock(300, changed(RAVE, faults), seed=1)
    found = tune(stars, list(faults), RAVE.replace(cuts=()))
    for row in found.table.itertuples():
        assert row.value == pytest.approx(faults[row.parameter], abs=3 * row.sd)
        assert row.sd < 0.04
    assert found.marginalised.uncertain == ()


@pytest.mark.parametrize("path", ["calibration.centre.teff", "calibration.drawn", "errors.mh.name"])
def test_what_describes_no_fault_cannot_be_tuned(path):
    with pytest.raises(InputError, match="not a number that can be tuned"):
        tune(mock(20), path, RAVE)
