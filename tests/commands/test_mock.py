from pathlib import Path

import pytest


def test_the_same_seed_gives_the_same_file_and_another_seed_does_not(starfathom):
    for name, seed in (("a.csv", 3), ("b.csv", 3), ("c.csv", 4)):
        assert starfathom("mock", "-n", 50, "--seed", seed, "-o", name).status == 0
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes() != Path("c.csv").read_bytes()


def test_pseudodata_carry_their_truth(starfathom):
    run = starfathom("mock", "-n", 50, "-o", "-")
    truths = {f"true_{name}" for name in ("distance", "mh", "logage", "mass", "component")}
    assert truths <= set(run.table)
    assert len(run.table) == 50
    assert "Drew 50 stars with seed 0" in run.err


def test_pseudodata_are_valid_input_and_are_compared_with_the_truth(starfathom):
    starfathom("mock", "-n", 200, "-o", "mock.csv")
    run = starfathom("fit", "mock.csv", "--setup", "rave", "-o", "-")
    assert run.table["distance_mean"].notna().all()
    assert "Distance residuals against the truth" in run.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-n", "0"], "number of stars"),
        (["-n", "many"], "-n"),
        (["--seed", "-1"], "seed"),
        (["--setup", "plain"], "law"),
    ],
)
def test_a_mistake_is_named_with_status_2_and_nothing_is_written(starfathom, words, cause):
    run = starfathom("mock", "-o", "out.csv", *words)
    assert run.status == 2
    assert cause in run.err
    assert not list(Path().iterdir())
