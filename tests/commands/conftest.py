"""Running the command line inside the test's own process."""

import io
from typing import NamedTuple

import pandas as pd
import pytest

from starfathom.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        table = pd.read_csv(io.StringIO(self.out), dtype={"id": str, "flag": str})
        return table.fillna({"flag": ""}) if "flag" in table else table


@pytest.fixture
def starfathom(capsys, tmp_path, monkeypatch):
    """Call it with the words of a command. It runs in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run


@pytest.fixture
def stars(tmp_path):
    """A solar twin at 10 pc, a white dwarf, and the twin five magnitudes fainter."""
    path = tmp_path / "stars.csv"
    path.write_text(
        "id,l,b,teff,teff_err,logg,logg_err,mh,mh_err,V,V_err,parallax,parallax_err\n"
        "twin,10,50,5772,50,4.44,0.05,0,0.05,4.81,0.01,100,1\n"
        "007,10,50,20000,500,8,0.05,0,0.05,12,0.01,50,1\n"
        "far,10,50,5772,50,4.44,0.05,0,0.05,9.81,0.01,10,0.1\n"
    )
    return path
