"""Figures from the shell, and the mistakes that `plot` and `explore` name."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from starfathom.dashboard.plots.charts.of_results import KINDS


@pytest.mark.parametrize("ending", ["csv", "fits", "vot", "parquet", "ecsv"])
def test_the_galaxy_is_drawn_from_any_format_of_results(starfathom, stars, ending):
    # The file's own l and b are kept, so ours step aside.
    fitting = "fit", stars, "--setup", "plain"
    assert starfathom(*fitting, "--keep-columns", "-o", f"r.{ending}").status == 0
    result = starfathom(*fitting, "-o", "-").table.dropna(subset="galactic_z")
    assert starfathom("plot", f"r.{ending}", "--kind", "galaxy", "-o", "n.csv").status == 0
    numbers = pd.read_csv("n.csv")
    side = numbers.query("panel == 2 and series == 'stars'")
    assert list(side["id"]) == ["twin", "far"]
    np.testing.assert_allclose(side["y"], result["galactic_z"] / 1000, rtol=1e-5)
    assert numbers["series"].str.startswith("prior density").any()


def test_every_kind_is_listed_and_drawn_though_a_star_has_no_fit(starfathom, stars):
    starfathom("fit", stars, "--setup", "plain", "-o", "r.csv")
    listed = "".join(starfathom("plot", "--help").out.split())
    columns = {"scatter": ["-x", "teff_mean", "-y", "flag"], "histogram": ["-x", "age_p50"]}
    for kind in KINDS:
        assert kind in listed
        run = starfathom("plot", "r.csv", "--kind", kind, *columns.get(kind, []), "-o", "f.svg")
        assert run.status == 0, run.err
        assert "</text>" in Path("f.svg").read_text("utf-8")
    assert starfathom("plot", "r.csv", "-o", "f.html").status == 0
    page = Path("f.html").read_text("utf-8")
    assert "From above" in page
    assert not re.search(r"<(script|link)[^>]+(src|href)=\"http", page)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("r.csv --kind galxy -o f.pdf", "The kinds: galaxy"),
        ("r.csv -x distnce_mean -o f.pdf", "distance_mean"),
        ("r.csv --kind scatter -x l -o f.pdf", "both x and y"),
        ("r.csv -o f.jpg", ".pdf"),
        ("r.csv -o r.csv", "is an input"),
        ("r.csv --kind flags -o nowhere/f.csv", "Cannot write"),
        ("stars.csv -o f.pdf", "needs galactic_x"),
        ("missing.csv -o f.pdf", "missing.csv"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(starfathom, stars, words, said):
    Path("r.csv").write_text("id,l,distance_mean,flag\na,1,2,\n")
    run = starfathom("plot", *words.split())
    assert (run.status, said in run.err) == (2, True), run.err
    assert sorted(path.name for path in Path().iterdir()) == ["r.csv", "stars.csv"]


def test_explore_refuses_what_fit_would_before_it_serves(starfathom):
    Path("bare.csv").write_text("l,b,teff,teff_err\n1,2,5000,100\n")
    run = starfathom("explore", "bare.csv", "--port", "0", "--no-browser")
    assert run.status == 2
    assert "magnitude" in run.err
