"""The one check against the release that is too slow to stand with the others."""

import pandas as pd
from departures import beyond_tolerance
from released import FILES

from starfathom import mock


def test_the_chain_draws_the_stars_that_it_drew_in_the_release():
    then = pd.read_csv(FILES / "answers" / "mock_chain.csv")
    assert beyond_tolerance(then, mock(8, "rave", seed=3, method="chain")) == {}
