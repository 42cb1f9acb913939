import io

import pandas as pd
import pytest

from starfathom import Setup, mock
from starfathom.cli import main

HEIGHT = "thin.density.scale_height"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mock(120, "rave", seed=1).to_csv("stars.csv", index=False)


def test_tune_prints_plain_csv_and_saves_a_setup_that_fit_accepts(capsys):
    free = ["--free", HEIGHT, "thick.fraction=0.5:"]
    assert main(["tune", "stars.csv", "--setup", "rave", *free, "-o", "tuned.toml"]) == 0
    out, err = capsys.readouterr()
    table = pd.read_csv(io.StringIO(out))
    assert list(table.columns) == ["parameter", "start", "value", "sd"]
    assert list(table["start"]) == [300, 0.15]
    assert list(table["value"]) == [Setup.load("tuned.toml").get(HEIGHT), 0.5]
    assert "Correlations" in err and "Warning: thick.fraction is at its bound" in err
    assert main(["fit", "stars.csv", "--setup", "tuned.toml", "-o", "out.csv"]) == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--free", "thin.hight"], "Unknown name"),
        (["--free", f"{HEIGHT}=300"], "PATH=LOW:HIGH"),
        (["--free", HEIGHT, "-o", "stars.csv"], "an input of this run"),
        (["--free", HEIGHT, "--marginalise"], "needs -o"),
    ],
)
def test_a_mistake_in_tuning_is_a_short_message(capsys, options, words):
    assert main(["tune", "stars.csv", *options]) == 2
    out, err = capsys.readouterr()
    assert out == "" and words in err
