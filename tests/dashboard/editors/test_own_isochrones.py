import base64
from dataclasses import replace

import pytest
from isochrone_files import cmd

from starfathom.core.models.grid import load_grid
from starfathom.core.support.errors import InputError
from starfathom.dashboard.state.actions import EDITS
from starfathom.dashboard.state.links import from_link, to_link
from starfathom.dashboard.state.own_parts import own_parts
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.state.state import Pick


def encoded(text):
    return base64.b64encode(text.encode()).decode()


@pytest.fixture
def on_server(tmp_path):
    """A setup that names real isochrones on the server's disk."""
    (tmp_path / "private.dat").write_text(cmd())
    return opening_state().shown.set("models.files", str(tmp_path / "private.dat"))


@pytest.fixture
def uploaded():
    return EDITS["load_isochrones"](opening_state(), "", [["a.dat", encoded(cmd(ages=[9]))]])


def test_an_uploaded_setup_cannot_name_a_file_on_the_server(on_server):
    with pytest.raises(InputError, match="own isochrones"):
        EDITS["load_setup"](opening_state(), "", encoded(on_server.to_toml()))


@pytest.mark.parametrize("target", ["both", "true", "assumed"])
def test_a_control_cannot_name_a_file_on_the_server(on_server, target):
    with pytest.raises(InputError, match="own isochrones"):
        EDITS["set"](
            replace(opening_state(), target=target), "models.files", on_server.models.files
        )


@pytest.mark.parametrize("place", ["preset", "pick", "true", "assumed", "pinned"])
def test_no_part_of_a_link_can_name_a_file_on_the_server(on_server, place):
    state = opening_state()
    scene = replace(state.scene)
    object.__setattr__(scene, "true" if place == "true" else "assumed", on_server)
    changes = {
        "preset": {"preset": on_server},
        "pick": {"picks": (Pick(1, on_server),)},
        "pinned": {"pinned": scene},
    }
    with pytest.raises(InputError, match="own isochrones"):
        from_link(to_link(replace(state, **changes.get(place, {"scene": scene}))))


def test_a_link_names_an_upload_and_does_not_carry_it(uploaded):
    edited = EDITS["set"](uploaded, "thin.density.scale_height", 450)
    assert from_link(to_link(edited), own_parts(edited).get) == edited
    without = from_link(to_link(edited))
    assert without.shown == edited.shown.set("models.files", None)
    assert dict(without.options)["lost_isochrones"] == "a.dat"
    again = EDITS["load_isochrones"](without, "", [["a.dat", encoded(cmd(ages=[9]))]])
    assert (again.scene, dict(again.options)["lost_isochrones"]) == (edited.scene, "")


def test_a_setup_that_names_files_takes_the_visitors_upload_in_their_place(on_server, uploaded):
    state = EDITS["load_setup"](uploaded, "", encoded(on_server.to_toml()))
    assert state.shown.models.files is uploaded.shown.models.files


def test_uploads_are_told_apart_by_content_and_never_reach_the_disk(
    uploaded, tmp_path, monkeypatch
):
    monkeypatch.setenv("STARFATHOM_CACHE", str(tmp_path))
    other = EDITS["load_isochrones"](uploaded, "", [["a.dat", encoded(cmd(ages=[9.5]))]])
    assert other != uploaded
    ages = [load_grid(state.shown.models)["logage"][0] for state in (uploaded, other)]
    assert ages == pytest.approx([9, 9.5])
    assert len({load_grid(state.shown.models).key for state in (uploaded, other)}) == 2
    assert list(tmp_path.iterdir()) == []


def test_a_visitor_loads_isochrones_and_a_bad_file_changes_nothing(visit):
    def load(texts):
        files = [
            {"name": name, "mimeType": "text/plain", "buffer": text.encode()}
            for name, text in texts.items()
        ]
        visitor.row("load_isochrones").locator("input").set_input_files(files)

    visitor = visit(opening_state("kepler").with_options(panel="models"))
    load({f"{mh}.dat": cmd([mh], [9, 9.4, 9.7, 10]) for mh in (-0.3, 0.1)})
    visitor.until(lambda: visitor.page.get_by_text("8 isochrones").count())
    assert visitor.alert == ""
    load({"stars.csv": "id,l,b\n1,2,3\n"})
    visitor.until(lambda: "no isochrones" in visitor.alert)
    assert visitor.page.get_by_text("8 isochrones").count() == 1
    visitor.click("OK")
    visitor.choose("models.family", "MIST")
    assert visitor.page.get_by_text("8 isochrones").count() == 0


def test_a_visitor_cannot_name_a_dust_map_on_the_server(tmp_path):
    dusty = EDITS["set"](opening_state(), "dust.scale", 1)
    with pytest.raises(InputError, match="3-D dust map"):
        EDITS["set"](dusty, "dust.map", str(tmp_path / "map.h5"))
