"""A program written against the release keeps working: its names, arguments and flags."""

import gzip
import json
import pickle
import shlex

import pandas as pd
import pytest
from astropy.table import Table
from released import FILES, described_signature, flags_of, lost, parsed

import starfathom
from starfathom import Setup, fit, fit_files, mock, posterior, read_catalogue, tune
from starfathom.cli import main

FACTS = json.loads(gzip.decompress((FILES / "facts.json.gz").read_bytes()))
MEAN = "thin.mh.mean"
SETUP_FLAGS = (
    "--setup rave --prior gcs --set thin.mh.mean=-0.1 --set halo.enabled=false --models mist "
    "--use logteff logg J --error J=0.03"
)
FILE_FLAGS = "--column J=J --unit J=mag --table 1 --position 10 -60"
RUN = [
    f"fit stars.fits -o a.csv {FILE_FLAGS} {SETUP_FLAGS} --keep-columns I --threads 1",
    f"mock -n 3 --seed 2 --method exact -o a.csv {SETUP_FLAGS}",
    f"tune stars.fits --free {MEAN}=-1: --against truth --hold-back 0.2 -o a.csv --marginalise "
    f"--threads 1 {FILE_FLAGS} {SETUP_FLAGS}",
]
# These are slow or wait for visitors, and have tests of their own.
ONLY_PARSED = [
    "--port 5007 --no-browser --lessons mine --address 127.0.0.1 --allow-origin a.example:80 "
    "--allow-origin b.example --password secret",
    "fit a --output b --reference --check-convergence --scheduler address --keep-columns "
    "--models mist parsec",
    "mock --output a --method chain",
    "tune a --free b c --free d --against parallax --output e",
    "paper -o a --gcs b",
    "paper --output a",
]


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def stars():
    return mock(30, "rave", seed=1)


@pytest.fixture(scope="module")
def star(stars):
    return posterior(stars.iloc[0], "rave")


@pytest.fixture(scope="module")
def tuning(stars):
    return tune(stars, [MEAN], "rave")


def test_every_argument_keeps_its_name_place_and_default_and_new_ones_are_optional(star):
    owners = {"": starfathom, "Setup": Setup, "Posterior": type(star)}
    for path, then in FACTS["signatures"].items():
        owner, _, name = path.rpartition(".")
        now = described_signature(getattr(owners[owner], name))
        assert lost(then, now) == {}, path
        for added in {key for key in now.keys() - then.keys() if key.endswith(".kind")}:
            optional = added.replace(".kind", ".default") in now or now[added].startswith("VAR")
            assert optional or path == "Setup", (path, added)
        assert owner or name in starfathom.__all__


def test_every_member_is_still_there(star, tuning):
    things = {"Setup": Setup(), "Posterior": star, "Tuning": tuning}
    for kind, names in FACTS["members"].items():
        assert [name for name in names if not hasattr(things[kind], name)] == []
    assert starfathom.__version__[0].isdigit()


def test_mock_takes_every_argument(stars):
    assert mock(n=30, setup=Setup.load("rave"), seed=1, method="exact").equals(stars)


def test_fit_takes_every_argument_and_kind_of_setup_and_table(stars):
    path, done = FILES / "setups" / "rave.toml", []
    named = fit(catalogue=stars, setup="rave", threads=1, reference=False, progress=done.append)
    assert sum(done) == 30 and isinstance(named.attrs["notes"], list)
    for setup in (path, str(path), Setup.load(path)):
        assert fit(stars, setup).equals(named)
    assert fit(Table.from_pandas(stars), "rave").equals(named)
    assert fit(stars[::-1], "rave").index.equals(stars.index[::-1])


def test_read_catalogue_takes_every_argument():
    table = pd.DataFrame({"third": [9.0], "third_err": 0.1, "parallax": 0.01, "mh": 0.0})
    Table.from_pandas(table).write("one.fits")
    choices = {"columns": {"K": "third", "mh": None}, "units": {"parallax": "arcsec"}}
    for read in (
        read_catalogue(source="one.fits", position=(10, -60), table=1, **choices),
        read_catalogue(table, position=(10, -60), **choices),
    ):
        assert read[["K", "parallax"]].to_numpy().tolist() == [[9, 10]]
        assert "mh" not in read and read.attrs["notes"]


def test_fit_files_takes_every_argument():
    done = []
    summary = fit_files(
        catalogue=FILES / "odd.csv",
        output="named.csv",
        setup=Setup.load("plain").set("use", ["teff", "K", "parallax"]),
        columns={"K": "mag3", "mh": None},
        units={"parallax": "arcsec"},
        keep_columns=["logg"],
        threads=1,
        scheduler=None,
        progress=done.append,
    )
    assert isinstance(summary, str) and sum(done) == 6
    assert pd.read_csv("named.csv").columns[-1] == "logg"
    fit_files(str(FILES / "survey"), "placed", "plain")
    assert len(pd.read_parquet("placed")) == 6


def test_a_posterior_takes_every_argument(stars, star):
    named = posterior(star=stars.iloc[0].to_dict(), setup="rave", reference=False)
    assert named.summary.equals(star.summary) and star.setup == Setup.load("rave")
    assert star.pdf("mass", 30).equals(star.pdf(quantity="mass", points=30))
    assert star.joint_pdf("mh", "age", 9).equals(star.joint_pdf(x="mh", y="age", points=9))
    assert star.islands(0.5).equals(star.islands(share=0.5))
    assert star.covariance(["mh"]).equals(star.covariance(quantities=["mh"]))
    assert list(star.covariance().index) == ["distance", "mh", "logage", "mass"]
    assert star.modes["weight"].sum() == pytest.approx(1)
    quantities = "distance parallax modulus mh logage age mass logg teff logteff"
    for quantity in quantities.split():
        assert list(star.pdf(quantity, 20))[:3] == ["value", "density", "p_thin"]
    dusty = posterior(stars.iloc[0], FILES / "setups" / "field.toml")
    assert dusty.pdf("av")["density"].max() > 0


def test_tune_takes_every_argument(stars, tuning):
    lines = []
    named = tune(
        catalogue=stars,
        free={MEAN: (-1, None)},
        setup="rave",
        against="parallax",
        hold_back=0.3,
        threads=1,
        progress=lines.append,
    )
    assert list(named.residuals.index) == ["before", "after"] and MEAN in lines[-1]
    assert tune(stars, MEAN, "rave").table.equals(tuning.table)
    assert list(tuning.table)[:5] == ["parameter", "start", "value", "sd", "flag"]
    assert tuning.setup.get(MEAN) == tuning.table["value"][0] == tuning.marginalised.get(MEAN)
    assert tuning.correlations.loc[MEAN, MEAN] == pytest.approx(1)
    assert tuning.residuals is None and 10 <= tuning.stars <= 30
    assert isinstance(tuning.notes, list) and isinstance(tuning.warnings, list)


def test_a_setup_takes_every_argument():
    setup = Setup.load(source=FILES / "setups" / "everything.toml")
    parts = "use models prior cuts errors likelihood dust binaries alpha uncertain"
    given = {name: getattr(setup, name) for name in parts.split()}
    assert Setup(**given) == Setup().replace(**given) == setup
    assert set(given) <= {parameter.name for parameter in Setup.parameters()}
    assert setup.set(MEAN, 0.1) == setup.set(path=MEAN, value=0.1) != setup
    assert setup.get(MEAN) == setup.get(path=MEAN) == 0
    assert setup.with_prior("flat") == setup.with_prior(source="flat") != setup
    assert Setup.from_toml(setup.to_toml()) == Setup.from_toml(text=setup.to_toml()) == setup
    setup.save("placed.toml")
    setup.save(path="named.toml")
    copies = {
        Setup.load("placed.toml"),
        Setup.load("named.toml"),
        pickle.loads(pickle.dumps(setup)),
    }
    assert copies == {setup}
    assert setup.check() is None and Setup.kinds() == {}


def test_bad_input_is_a_value_error():
    with pytest.raises(ValueError, match="nothing"):
        Setup.load("nothing")
    with pytest.raises(ValueError, match="nothing"):
        Setup.of_kind(kind="nothing")


def test_every_flag_keeps_its_default(monkeypatch):
    monkeypatch.delenv("STARFATHOM_PASSWORD", raising=False)
    assert lost(FACTS["flags"], flags_of(parsed(main, [])[0])) == {}


@pytest.mark.parametrize("line", RUN, ids=lambda line: line.split()[0])
def test_a_command_runs_with_its_flags(line, stars, tmp_path):
    Table.from_pandas(stars.drop(columns=["l", "b"])).write("stars.fits")
    assert main(shlex.split(line)) == 0
    assert (tmp_path / "a.csv").stat().st_size


def test_every_flag_parses_with_its_values():
    tried = set()
    for words in map(shlex.split, RUN + ONLY_PARSED):
        parsed(main, words)
        command = "" if words[0].startswith("-") else words[0]
        tried |= {f"{command} {word}".strip() for word in words}
    for flag in FACTS["flags"].keys() - tried:
        with pytest.raises(SystemExit) as stop:  # --help and --version
            main(flag.split())
        assert stop.value.code == 0, flag
