import shlex
from pathlib import Path

import pandas as pd
import pytest
from faulty_surveys import SOUND, stars_with

from starfathom import Setup


def test_fit_warns_of_a_faulty_survey_and_the_command_that_it_gives_cures_it(starfathom):
    stars = stars_with({"errors.logg.zero_point": -0.4}, 150)
    stars.rename(columns={"J": "third", "J_err": "fourth"}).to_csv("my stars.csv", index=False)
    SOUND.save("sound.toml")
    reading = ["my stars.csv", "--column", "J=third", "--column", "J_err=fourth"]
    said = starfathom("fit", *reading, "--setup", "sound.toml", "-o", "before.csv").err.splitlines()
    assert "disagree with the parallaxes: they are" in said[-2]
    assert "too far" in said[-2]

    run = starfathom(*shlex.split(said[-1])[1:])
    assert list(run.table.columns) == ["parameter", "start", "value", "sd"]
    first = run.table.iloc[0]
    assert first["value"] == Setup.load("calibrated.toml").get(first["parameter"])
    assert all(words in run.err for words in ("All, before", "Farthest third, after", "Within 1σ"))

    again = starfathom("fit", *reading, "--setup", "calibrated.toml", "-o", "after.csv")
    assert "disagree" not in again.err
    assert Setup.load("after.csv") == Setup.load("calibrated.toml")


def test_known_distances_are_read_in_their_unit_and_groups_from_any_column(starfathom):
    stars = stars_with({"errors.logg.zero_point": 0.5, "errors.parallax.fallback": 0.001}, 60)
    kpc = 1 / stars["parallax"]
    stars = stars.filter(regex="^(?!parallax)").assign(d=kpc, d_err=0.02 * kpc, OC=stars.index % 6)
    stars.to_csv("stars.csv", index=False)
    SOUND.save("sound.toml")
    reading = ["--column", "known_distance=d", "--unit", "known_distance=kpc", "--group", "OC"]
    table = starfathom("calibrate", "stars.csv", "--setup", "sound.toml", *reading).table
    assert table["value"][0] == pytest.approx(0.5, abs=0.15)


def test_too_few_parallaxes_are_a_short_message_and_no_setup(starfathom, stars):
    run = starfathom("calibrate", stars, "-o", "mine.toml")
    assert (run.status, run.out) == (2, "")
    assert run.err.splitlines()[-1].startswith("starfathom: Calibrating needs at least 25 stars")
    assert not Path("mine.toml").exists()
    assert starfathom("calibrate", stars, "-o", stars).status == 2
    assert len(pd.read_csv(stars)) == 3
