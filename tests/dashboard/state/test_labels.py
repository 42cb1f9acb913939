import re

import pytest

from starfathom import Setup
from starfathom.core.setup import all_values
from starfathom.core.support.errors import InputError
from starfathom.dashboard.editors.fields import field
from starfathom.dashboard.state.labels import in_labels, label_of

RAVE = Setup.load("rave")


def refusal(setup, path, value):
    with pytest.raises(InputError) as caught:
        setup.set(path, value)
    return in_labels(str(caught.value), setup)


def test_a_refusal_names_the_fold_and_the_control():
    said = refusal(RAVE, "thin.density.scale_height", -5)
    assert said.startswith("thin › Density: Scale height must be from ")
    assert refusal(RAVE, "cuts.magnitude.min", 14) == (
        "Cut magnitude: Min (14) must be below Max (13)."
    )


@pytest.mark.parametrize("preset", ["rave", "gcs", "field"])
def test_no_numbers_refusal_shows_a_path_or_a_name_from_the_code(preset):
    setup = Setup.load(preset)
    paths = [path for path, value in all_values(setup) if isinstance(value, float)]
    assert len(paths) > 50
    for path in paths:
        said = refusal(setup, path, "x")
        assert field(setup, setup, path)["label"].rstrip("0123456789 ") in said, said
        own_names = "|".join(cut.name for cut in setup.cuts) or "^$"
        assert not re.search(r"[a-z][._][a-z]", re.sub(own_names, "", said)), said


def test_a_path_within_a_sentence_gets_its_label():
    said = in_labels("Both thick.fraction and thin.mh.mean are at a bound.", RAVE)
    assert said == "Both thick › Local fraction and thin › Metallicity › Mean are at a bound."
    assert label_of(RAVE, "imf.slopes.1").endswith(" 2")


@pytest.mark.parametrize(
    "message",
    [
        "",
        "No star of this sample has the id 'thin.fraction'.",
        "dust.csv: it has no column my_flux, e.g. in line 3.",
        "errors.csv has 1.5 million rows.",
        "Lesson own: It lacks title.",
    ],
)
def test_a_visitors_own_words_are_left_alone(message):
    assert in_labels(message, RAVE) == message
