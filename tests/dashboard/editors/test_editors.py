"""The editors as plain rows, with no browser."""

import json
from contextlib import suppress

import pandas as pd
import pytest

from starfathom import Setup
from starfathom.core.catalogue.bundled import SAMPLES
from starfathom.core.setup import all_values, differences, parameter_of
from starfathom.core.support.cache import Recent
from starfathom.core.support.errors import InputError
from starfathom.core.survey.cuts import Cut
from starfathom.core.values.parameters import Value
from starfathom.dashboard.editors import errors, prior, selection
from starfathom.dashboard.state.actions import EDITS
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import Catalogue


def flattened(rows):
    for row in rows:
        yield row
        yield from flattened(row.get("rows", ()))


def controls(state):
    rows = [*prior.rows(state), *selection.rows(state, None), *errors.rows(state)]
    return {row["path"]: row for row in flattened(rows) if row.get("action") == "set"}


def with_every_cut():
    state = opening_state()
    for kind in Cut.kinds():
        state = EDITS["add_cut"](state, "", kind)
    return state


@pytest.mark.parametrize("state", [*map(opening_state, SAMPLES), with_every_cut()])
def test_both_ends_of_every_slider_are_within_its_parameters_bounds(state):
    numbers = [row for row in controls(state).values() if row["type"] == "number"]
    assert len(numbers) > 20
    for row in numbers:
        low, high = parameter_of(state.shown, row["path"]).declaration.bounds
        assert low <= row["min"] < row["max"] <= high, row["path"]
        assert row["help"], row["path"]
        assert 20 <= (row["max"] - row["min"]) / row["step"] <= 2000, row["path"]


def test_every_number_of_the_prior_and_the_cuts_has_a_control():
    of_gaia = Catalogue("Gaia", pd.DataFrame({"ruwe": [1.0]}))  # only these have its controls
    state = with_every_cut().with_scene(catalogue=of_gaia)
    numbers = {path for path, value in all_values(state.shown) if isinstance(value, float)}
    elsewhere = ("errors.", "models.", "uncertain.", "dust.map_")  # the page opens no 3-D map
    assert {path for path in numbers if not path.startswith(elsewhere)} <= set(controls(state))


def test_remembered_sections_are_those_that_any_edit_would_make_afresh(monkeypatch):
    state = opening_state()
    for row in [x for x in flattened(prior.rows(state)) if x.get("type") == "number"]:
        value = row["min"] + 0.4321 * (row["max"] - row["min"])
        with suppress(InputError):
            state = EDITS["set"](state, row["path"], value)
        remembered = prior.rows(state)
        with monkeypatch.context() as patch:
            for name in ("_sections", "_rest"):
                patch.setattr(prior, name, Recent(8))
            assert json.dumps(remembered) == json.dumps(prior.rows(state)), row["path"]
    assert len(differences(state.shown, state.preset)) > 20


def test_every_kind_of_every_law_can_be_chosen_and_drawn():
    state = opening_state()
    laws = [path for path in controls(state) if path.endswith(".kind")]
    assert len(laws) > 10
    for path in laws:
        family = parameter_of(state.shown, path.removesuffix(".kind")).item
        assert issubclass(family, Value)
        for kind in family.kinds():
            assert controls(EDITS["set"](state, path, kind))[path]["value"] == kind


def test_a_cut_changes_sides_when_its_observable_is_unticked():
    def side(state):
        return [
            row["value"]
            for row in flattened(selection.rows(state, None))
            if row.get("key") == "side"
        ][-1]

    state = EDITS["add_cut"](opening_state(), "", "range")  # on log g
    assert side(state).startswith("ψ")
    assert side(EDITS["use"](state, "logg", False)).startswith("φ")


def test_components_are_copied_renamed_switched_off_and_removed():
    state = EDITS["add_component"](opening_state(), "thick", None)
    state = EDITS["set"](state, "thick2.name", "old")
    state = EDITS["set"](state, "halo.enabled", False)
    state = EDITS["remove_component"](state, "thick", None)
    assert [component.name for component in state.scene.true.prior.active] == ["thin", "old"]
    assert state.scene.assumed.get("old.density") == Setup.load("rave").get("thick.density")
