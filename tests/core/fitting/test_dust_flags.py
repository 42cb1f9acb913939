import pandas as pd

from starfathom import Setup, fit
from starfathom.core.fitting.summary import Tally

FIELD = Setup.load("field")
SUN = {"l": 60.0, "teff": 5772, "teff_err": 50, "logg": 4.44, "logg_err": 0.05}


def stars(**columns):
    errors = {f"{name}_err": 0.02 for name in columns if name != "b"}
    return pd.DataFrame(SUN | columns | errors)


def test_near_plane_is_raised_only_where_the_dust_could_move_the_answer():
    result = fit(stars(b=[1.0, 1.0, 30.0], V=[7.8, 14.5, 14.5], K=[6.2, 12.4, 12.9]), FIELD)
    assert result["distance_mean"][0] < 45
    assert list(result["flag"]) == ["", "near_plane", ""]


def test_one_optical_band_behind_heavy_dust_is_flagged_unless_something_else_sees_through_it():
    none = float("nan")
    table = stars(
        b=[6.0, 6.0, 6.0, 60.0],
        G=17.5,
        K=[none, 15.2, none, none],
        parallax=[none, none, 0.5, none],
    )
    setup = FIELD.set("dust.scale", 2).set("use", ["teff", "logg", "G", "K", "parallax"])
    result, tally = fit(table, setup), Tally()
    assert list(result["flag"].str.contains("heavy_dust")) == [True, False, False, False]
    tally.add(result, table, setup)
    assert "stars flagged heavy_dust have one optical band" in tally.summary(1)
