import pandas as pd
import pytest

from starfathom import Setup, mock
from starfathom.cli import main
from starfathom.core.catalogue.bundled import sample_stars
from starfathom.core.fitting.convergence import check_convergence
from starfathom.core.support.errors import InputError


def test_a_rough_grid_fails_the_check_on_precise_stars(tmp_path, capsys):
    sample_stars("kepler").head(300).to_csv(tmp_path / "stars.csv", index=False)
    command = ["fit", str(tmp_path / "stars.csv"), "-o", str(tmp_path / "out.csv")]
    command += ["--setup", "plain", "--set", "models.resolution=0.25", "--check-convergence"]
    assert main(command) == 0
    assert "resolution 0.375 against 0.25: not converged" in capsys.readouterr().err


def test_a_grid_finer_than_the_errors_passes():
    setup = Setup.load("rave")
    check = check_convergence(mock(300, setup), setup.set("models.resolution", 1 / 1.5))
    assert check.converged, str(check)
    assert 0 < check.shifts["distance"].median() < 0.05


def test_a_check_that_cannot_be_made_says_why():
    dwarf = {
        "l": 1,
        "b": 9,
        "teff": 2e4,
        "teff_err": 99,
        "logg": 8,
        "logg_err": 0.1,
        "V": 9,
        "V_err": 1,
    }
    stars, setup = pd.DataFrame([dwarf]), Setup.load("plain")
    with pytest.raises(InputError, match="none of the stars"):
        check_convergence(stars, setup.set("models.resolution", 0.25))
    with pytest.raises(InputError, match="finest"):
        check_convergence(stars, setup.set("models.resolution", 2))
