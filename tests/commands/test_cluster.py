import io

import pandas as pd
import pytest

from starfathom import Setup
from starfathom.cli import main


def test_m67_is_found_from_gaias_photometry_and_parallaxes(data, tmp_path, capsys):
    lines = (data / "surveys" / "m67_gaia.csv").read_text().splitlines(keepends=True)
    stars, saved = tmp_path / "m67.csv", tmp_path / "m67.toml"
    stars.write_text("".join(lines[::12]))
    assert main(["cluster", str(stars), "--error", "parallax=0.04", "-o", str(saved)]) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out), index_col="parameter")
    assert list(table) == ["start", "value", "sd"]
    assert table["value"]["cluster.density.distance"] == pytest.approx(850, rel=0.03)
    assert 3.3 < table["value"]["cluster.age.mean"] < 5
    assert "no cluster" not in printed.err
    assert Setup.load(saved).use == ("G", "BP-RP", "parallax")


def test_the_clusters_laws_can_be_set_before_it_is_fitted(tmp_path, capsys):
    stars = tmp_path / "stars.csv"
    stars.write_text("l,b,V,V_err\n10,20,12,0.1\n")
    assert main(["cluster", str(stars), "--set", "cluster.mh.sigma=0.5"]) == 2
    assert "at least 3 stars" in capsys.readouterr().err
