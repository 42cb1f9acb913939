"""What users stored with the release opens whole, and repeats its run.

A failure here is a broken promise: mend the code, and never the files. See `write_files.py`.
"""

import gzip
import json

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from departures import beyond_tolerance
from released import FILES, described_lesson, described_state, flat, lost

from starfathom import Setup, fit, mock, posterior, read_catalogue, tune
from starfathom.cli import main
from starfathom.core.integrate.compiled import integrator
from starfathom.core.pseudodata.single import drawn_again
from starfathom.dashboard.state.lessons import bundled_lessons, chosen, lessons_in, parse_lesson
from starfathom.dashboard.state.links import from_link

FACTS = json.loads(gzip.decompress((FILES / "facts.json.gz").read_bytes()))
SETUPS = ("rave", "gcs", "plain", "field", "everything", "averaged", "by_hand")
LINKS = ("pseudodata", "kepler", "hipparcos", "mystery")
# Each result, and its catalogue.
RESULTS = {
    "field.csv": "stars.csv",
    "field.fits": "stars.csv",
    "field.parquet": "stars.csv",
    "rave.tsv": "stars.csv",
    "plain.csv.gz": "stars.csv",
    "mapped.ecsv": "odd.csv",
    "everything.vot": "stars.csv",
    "reference.csv": "two.csv",
}


@pytest.fixture(autouse=True)
def without_two_corrections(monkeypatch):
    """The release was wrong in two ways when a parallax was fitted, and all else must be the same.

    Its six classes of companion put 6% of stars over 0.1σ or 10% from the converged reference. And
    where the parallax fixed [M/H] to under half a step, the grid's ripple moved it by up to 0.2σ.
    tests/core/integrate/test_agreement.py holds both corrections to the reference.
    """
    monkeypatch.setattr(integrator.FastIntegrator, "_has_broad_laws", False)
    monkeypatch.setattr(integrator, "FINER_RATIO_EDGES", integrator.RATIO_EDGES)


@pytest.fixture(scope="module")
def stars():
    return read_catalogue(FILES / "stars.csv")


def table_in(path):
    """A table as a user's own tools read it."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    if path.suffix in (".fits", ".vot", ".ecsv"):
        table = Table.read(path)
        table.convert_bytestring_to_unicode()
        return table.to_pandas()
    separator = "\t" if path.suffix == ".tsv" else ","
    return pd.read_csv(path, sep=separator, dtype={"id": str, "flag": str})


def assert_answer(name, table):
    assert beyond_tolerance(table_in(FILES / "answers" / f"{name}.csv"), table) == {}


def assert_same_result(stored, again):
    """The file's own columns come last, so new columns of results may stand before them."""
    then, now = table_in(stored), table_in(again)
    ours = list(then.columns[: then.columns.get_loc("flag") + 1])
    kept = list(then.columns[len(ours) :])
    if stored.name == "mapped.ecsv":
        # The release raised near_plane for any dust at all. These stars have only K, and where it
        # is dimmed by under 0.1 mag no fault of the map could move them.
        slight = then["av_mean"] < 0.8
        then.loc[slight, "flag"] = then.loc[slight, "flag"].replace("near_plane", "")
    assert beyond_tolerance(then[ours], now) == {}
    assert beyond_tolerance(then[kept], now[[name for name in now if name in kept]]) == {}


def stored_setup(name):
    return Setup.load(FILES / "setups" / f"{name}.toml")


def linked(name):
    return from_link((FILES / "links" / f"{name}.txt").read_text().strip())


@pytest.mark.parametrize("name", SETUPS)
def test_a_setup_opens_with_every_value_at_its_old_path(name):
    setup, then = stored_setup(name), FACTS[f"paths {name}"]
    assert lost(flat(then), flat({path: setup.get(path) for path in then})) == {}
    assert Setup.from_toml(setup.to_toml()) == setup


@pytest.mark.parametrize("name", SETUPS)
def test_a_stored_setup_repeats_its_fit(name, stars):
    assert_answer(f"fit_{name}", fit(stars, stored_setup(name)))


@pytest.mark.parametrize("name", ["rave", "gcs", "plain"])
def test_the_papers_presets_give_the_same_answers(name, stars):
    assert_answer(f"fit_{name}", fit(stars, name))


def test_a_table_that_was_never_read_as_a_catalogue_gives_the_same_answers():
    assert_answer("fit_plain", fit(table_in(FILES / "stars.csv"), "plain"))


@pytest.mark.parametrize("name", ["paper", "gcs", "approx1", "approx2", "flat"])
def test_the_preset_priors_give_the_same_answers(name, stars):
    assert_answer(f"prior_{name}", fit(stars.head(4), stored_setup("rave").with_prior(name)))


@pytest.mark.parametrize("name", ["rave", "gcs", "everything", "averaged"])
def test_a_stored_setup_draws_the_same_stars(name):
    assert_answer(f"mock_{name}", mock(8, stored_setup(name), seed=3))


def test_the_presets_draw_the_same_stars_in_early_and_late_batches():
    assert_answer("mock_gcs", mock(8, "gcs", seed=3))
    assert_answer("mock_late", mock(6000).tail(4))


def test_a_posterior_has_the_same_parts(stars):
    star = posterior(stars[stars["id"] == "either"], "plain")
    for name, table in {"modes": star.modes, "islands": star.islands(0.9)}.items():
        then = table_in(FILES / "answers" / f"{name}.csv")
        # Where two modes meet, the pdf is flat and next to nothing.
        edges = [column for column in ("distance_from", "distance_to") if column in then]
        np.testing.assert_allclose(table[edges], then[edges], rtol=0.05)
        assert beyond_tolerance(then.drop(columns=edges), table) == {}
    parts = {"pdf": star.pdf("mh", 20), "covariance": star.covariance(["distance", "mass"])}
    for name, table in parts.items():
        then = table_in(FILES / "answers" / f"{name}.csv")
        np.testing.assert_allclose(table[then.columns], then, rtol=0.003, atol=0.001)


def test_tuning_finds_the_same_value():
    found = tune(mock(80, "rave", seed=2), ["thin.mh.mean"], "rave", against="truth")
    assert_answer("tuning", found.table)
    then = table_in(FILES / "answers" / "tuning_residuals.csv")
    pd.testing.assert_frame_equal(
        found.residuals[then.columns].reset_index(drop=True), then, check_dtype=False, atol=0.003
    )


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_repeats_its_run(name, tmp_path):
    stored, again = FILES / "results" / name, tmp_path / name
    assert main(["fit", str(FILES / RESULTS[name]), "--setup", str(stored), "-o", str(again)]) == 0
    assert_same_result(stored, again)


def test_a_folder_of_results_repeats_its_run(tmp_path):
    stored, again = FILES / "results" / "folder", tmp_path / "again"
    words = ["fit", FILES / "survey", "--setup", stored / "a.parquet", "-o", again]
    assert main([str(word) for word in words]) == 0
    for name in ("a.parquet", "b.parquet"):
        assert_same_result(stored / name, again / name)


@pytest.mark.parametrize("name", ["field.csv", "field.fits", "field.parquet", "everything.vot"])
def test_a_results_record_holds_its_whole_setup(name):
    assert Setup.load(FILES / "results" / name) == stored_setup(name.partition(".")[0])


def test_stored_pseudodata_are_a_catalogue_and_hold_the_setup_that_draws_them():
    path = FILES / "results" / "pseudodata.fits"
    drawn = mock(8, path, seed=3)
    assert beyond_tolerance(table_in(path), drawn) == {}
    assert beyond_tolerance(fit(drawn, path), fit(read_catalogue(path), path)) == {}


@pytest.mark.parametrize("name", LINKS)
def test_a_link_opens_whole_and_shows_the_same_results(name):
    state = linked(name)
    assert lost(FACTS[f"link {name}"], flat(described_state(state))) == {}
    scene = state.scene
    if scene.is_mock:
        stars = mock(scene.n, scene.true, seed=scene.seed)
    else:
        stars = scene.catalogue.table[::500]
    assert_answer(f"link_{name}", fit(stars, scene.assumed))


def test_a_links_picks_are_the_same_stars():
    picks = [pick for pick in linked("pseudodata").picks if pick.origin]
    assert_answer("picks", pd.concat(drawn_again(x.number, x.origin, x.seed) for x in picks))


@pytest.mark.parametrize("name", ["everything", "mystery"])
def test_a_lesson_opens_whole_and_its_buttons_do_the_same(name):
    lesson = lessons_in(FILES / "lessons")[name]
    assert lost(FACTS[f"lesson {name}"], flat(described_lesson(lesson, chosen))) == {}


def test_every_name_that_a_lesson_or_a_link_could_hold_is_still_known():
    start = 'version = 1\ntitle = "a"\ntext = "b"\nquestion = "c"\nanswer = "d"\n'
    for plot in FACTS["plots"]:
        assert parse_lesson("mine", f'{start}plots = ["{plot}"]').plots == (plot,)
    for name in FACTS["experiments"]:
        assert parse_lesson("mine", f'{start}plots = ["pdf"]\nstart.experiment = "{name}"').opening
    assert set(FACTS["lessons"]) <= set(bundled_lessons())


@pytest.mark.parametrize(
    ("path", "value"), [("thin.density.scale_height", 303), ("errors.K.floor", 0.022)]
)
def test_the_comparison_notices_a_slight_change_of_setup(path, value, stars):
    moved = fit(stars, stored_setup("field").set(path, value))
    assert beyond_tolerance(table_in(FILES / "answers" / "fit_field.csv"), moved)


def test_the_comparison_allows_later_columns_and_nothing_else():
    then = table_in(FILES / "answers" / "fit_field.csv")
    assert not beyond_tolerance(then, then.assign(later=1.0))
    assert beyond_tolerance(then, then.assign(later=1.0)[["later", *then]])
    assert beyond_tolerance(then, then[:-1])
    for changed in (then.assign(flag="new"), then.fillna({"distance_mean": 1.0})):
        assert len(beyond_tolerance(then, changed)) == 1
