import math
import re
import tomllib
from contextlib import suppress
from pathlib import Path

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st
from setups import setups

from starfathom import Setup
from starfathom.core.prior.galaxy import Component, Prior
from starfathom.core.setup import all_values, differences, parameter_of
from starfathom.core.support.errors import InputError
from starfathom.core.values.parameters import Value
from starfathom.core.values.plain_data import to_data

STORED = Path(__file__).parents[1] / "released" / "files" / "setups" / "by_hand.toml"
RAVE = Setup.load("rave")
JUNK = (
    "text",
    "",
    True,
    -1,
    0,
    1e308,
    10**400,
    math.nan,
    -math.inf,
    [],
    [[1]],
    ["a", 1],
    {},
    {"kind": 3},
    [{"name": []}],
    tomllib.loads("when = 2010-09-01")["when"],
)


def places(data, steps=()):
    """Every table, list and value of plain data, with the steps that lead to it."""
    yield steps, data
    if isinstance(data, dict | list):
        for key in data if isinstance(data, dict) else range(len(data)):
            yield from places(data[key], (*steps, key))


def at(data, steps):
    for step in steps:
        data = data[step]
    return data


@given(setups())
def test_any_setup_comes_back_from_toml_unchanged(setup):
    again = Setup.from_toml(setup.to_toml())
    assert again == setup
    assert hash(again) == hash(setup)
    assert again.to_toml() == setup.to_toml()


@settings(max_examples=15)
@given(setups())
def test_every_listed_path_reads_its_value_and_setting_it_again_changes_nothing(setup):
    for path, value in all_values(setup):
        assert setup.get(path) == value
        assert setup.set(path, value) == setup


def test_a_saved_setup_loads_as_the_same_setup(tmp_path):
    edited = RAVE.set("thin.mh.mean", 0.1 + 0.2).set("halo.name", "épais")
    edited.save(tmp_path / "mine.toml")
    assert Setup.load(tmp_path / "mine.toml") == edited
    assert [path.name for path in tmp_path.iterdir()] == ["mine.toml"]


def test_a_version_1_file_opens_with_every_value_that_it_holds():
    written = tomllib.loads(STORED.read_text())
    del written["version"]
    opened = to_data(Setup.load(STORED))
    for steps, value in places(written):
        if not isinstance(value, dict | list):
            assert at(opened, steps) == value, steps


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_setup_saved_by_a_windows_editor_opens(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes(RAVE.to_toml().replace("\n", "\r\n").encode(encoding))
    assert Setup.load(tmp_path / "s.toml") == RAVE


def test_junk_in_any_place_of_a_setup_is_refused_in_our_own_words_or_is_valid():
    text, refused, tried = STORED.read_text(), 0, 0
    for number, (steps, _) in enumerate(list(places(tomllib.loads(text)))[1:]):
        for junk in JUNK[number % 4 :: 4]:
            data = tomllib.loads(text)
            at(data, steps[:-1])[steps[-1]] = junk
            tried += 1
            try:
                setup = Setup.from_toml(tomli_w.dumps(data))
            except InputError as error:
                refused += 1
                assert len(str(error)) < 500
            else:
                assert Setup.from_toml(setup.to_toml()) == setup
    assert refused > 0.8 * tried


@settings(max_examples=150)
@given(st.integers(0, 2400), st.integers(0, 30), st.text('"[]{}=.,#\n\\-e09az\0é', max_size=4))
def test_a_setup_with_damaged_text_never_ends_in_a_traceback(start, length, inserted):
    text = STORED.read_text()
    with suppress(InputError):
        assert isinstance(Setup.from_toml(text[:start] + inserted + text[start + length :]), Setup)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no version"),
        ("version = 2", "newer Starfathom"),
        ("version = true", "format version"),
        ("version = 1\nprior = [", "not valid TOML"),
        ("version = 1\nuse = " + "[" * 5000, "not valid TOML"),
        ("version = 1\nprio = 'paper'", "Did you mean 'prior'"),
        ("version = 1\nprior = '../setups/rave'", "no prior named"),
        ("version = 1\n[[cuts]]\nname = 'faint'\nkind = 'rang'", "cuts.faint: Unknown kind"),
        ("version = 1\n[[cuts]]\nname = 'faint'", "cuts.faint: It needs a kind"),
        ("version = 1\n[prior.sun]\nradius = '8 kpc'", "prior.sun: radius must be a finite"),
        ("version = 1\n" + "k" * 5000 + " = 1", "Unknown parameter"),
        ("version = 1\n[[cuts]]\nname = '" + "k" * 5000 + "'", "cuts.k"),
        ("version = 1\n#" + "x" * 1_000_000, "at most 1 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_a_damaged_setup_gets_a_short_message_that_names_the_cause(text, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        Setup.from_toml(text)
    assert len(str(caught.value)) < 500


def test_a_file_that_is_no_setup_is_refused(tmp_path):
    (tmp_path / "huge.toml").write_text("#" * 1_000_001)
    (tmp_path / "binary.toml").write_bytes(bytes(range(256)))
    for name, words in [
        ("huge.toml", "1 MB"),
        ("binary.toml", "not a text file"),
        ("absent.toml", "neither a file nor a preset"),
        (".", "Cannot read"),
    ]:
        with pytest.raises(InputError, match=words):
            Setup.load(tmp_path / name)


def test_a_prior_has_at_most_20_components():
    many = [Component(name=f"c{k}") for k in range(21)]
    assert len(Prior(components=many[:20]).active) == 20
    with pytest.raises(InputError, match="at most 20 components"):
        Prior(components=many)


def test_a_setup_has_at_most_50_cuts():
    many = [RAVE.cuts[0].replace(name=f"c{k}") for k in range(51)]
    assert len(RAVE.replace(cuts=many[:50]).cuts) == 50
    with pytest.raises(InputError, match="at most 50 cuts"):
        RAVE.replace(cuts=many)


def test_an_edit_makes_a_copy_and_leaves_the_original():
    taller = RAVE.set("thin.density.scale_height", 350)
    assert differences(RAVE, taller) == {"thin.density.scale_height": (300, 350)}
    assert Setup.load("rave") == RAVE
    with pytest.raises(AttributeError):
        RAVE.use = None


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("thick.fraction", "prior.components.thick.fraction"),
        ("imf.slopes.2", "prior.imf.slopes.2"),
        ("sun.height", "prior.sun.height"),
    ],
)
def test_a_short_path_means_the_same_as_the_full_one(short, full):
    assert RAVE.set(short, 0.25) == RAVE.set(full, 0.25) != RAVE
    assert parameter_of(RAVE, short) == parameter_of(RAVE, full)


def test_setting_a_kind_swaps_in_that_kind_and_keeps_the_name():
    assert RAVE.set("thin.age.kind", "gaussian").get("thin.age.sigma") == 2
    assert RAVE.set("cuts.magnitude.kind", "ramp").get("cuts.magnitude.none_at") == 12
    assert RAVE.set("errors.V.law.kind", "constant").get("errors.V.law.value") == 0.1


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("thinn.fraction", 1, "Did you mean 'thin'"),
        ("thin.mh.men", 1, "Did you mean 'mean'"),
        ("thin.mh.mean.more", 1, "There is no 'more'"),
        ("", 1, "Unknown name"),
        ("thin.mh", 1, "must be a table"),
        ("thin.mh.mean", "high", "finite number"),
        ("thin.mh.mean", math.nan, "finite number"),
        ("thin.mh.mean", True, "finite number"),
        ("thin.enabled", 1, "true or false"),
        ("thin.density.scale_height", -300, "from 10 to 20000 pc"),
        ("thin.mh.sigma", 0, "sigma must be from"),
        ("thick.age.min", 13, r"min \(13\) must be below max \(12\)"),
        ("cuts.magnitude.min", 14, r"min \(14\) must be below max \(13\)"),
        ("imf.breaks", [1, 0.5], "increasing"),
        ("imf.slopes", [2.35], "one more entry"),
        ("imf.slopes.3", 2, "Unknown name '3'"),
        ("thin.name", "halo", "Two components are named 'halo'"),
        ("thin.name", "cuts", "cannot be named"),
        ("thin.name", "a.b", "must start with a letter"),
        ("use", ["teff", "logteff"], "Two observables"),
        ("use", ["W4"], "the bands U, B, V"),
        ("use", [], "at least one"),
    ],
)
def test_an_impossible_edit_is_refused_with_its_path_and_the_reason(path, value, words):
    with pytest.raises(InputError, match=words) as caught:
        RAVE.set(path, value)
    assert str(caught.value).startswith(path)


def test_a_galaxy_whose_fractions_are_all_0_is_refused():
    almost = RAVE.set("thin.fraction", 0).set("thick.fraction", 0)
    with pytest.raises(InputError, match=r"halo\.fraction: The prior has no stars"):
        almost.set("halo.fraction", 0)


def test_another_prior_leaves_the_survey_as_it_was(tmp_path):
    Setup.load("gcs").save(tmp_path / "gcs.toml")
    for source in ("gcs", tmp_path / "gcs.toml"):
        assert set(differences(RAVE, RAVE.with_prior(source))) == {"thin.mh.mean", "thin.mh.sigma"}


def test_the_manual_names_every_parameter_and_every_kind():
    def names(cls):
        for kind in list(cls.kinds().values()) or [cls]:
            yield from filter(None, [kind.kind])
            for parameter in kind.parameters():
                yield parameter.name
                if issubclass(parameter.item, Value):
                    yield from names(parameter.item)

    pages = "".join(page.read_text() for page in (Path(__file__).parents[2] / "docs").glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`.*?`", pages, re.DOTALL))
    assert set(names(Setup)) - set(re.findall(r"\w+", code)) == set()


def test_numbers_in_quotation_marks_and_a_familys_title_are_understood():
    typed = """
        version = "1"
        models = { family = "MIST", also = ["BaSTI"], resolution = "0.5" }
        alpha = { enabled = "true" }
    """
    models = Setup().models.replace(also=["basti"], resolution=0.5)
    assert Setup.from_toml(typed) == Setup.from_toml("version = 1").replace(models=models).set(
        "alpha.enabled", True
    )
    assert models.chosen("PARSEC").family == "parsec"
