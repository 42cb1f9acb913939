"""Reload, Back, a lost connection and a restarted server, in Chromium: no work is lost."""

import re
import signal
from urllib.parse import parse_qs, urlsplit

import pytest
from browser import Visitor, serving
from isochrone_files import cmd

from starfathom.dashboard.state.links import from_link
from starfathom.dashboard.state.samples import opening_state

HEIGHT = "thin.density.scale_height"
SMALL = opening_state().with_scene(n=200)
STARS = b"id,l,b,Teff1,Teff2,logg,e_logg,Vmag,e_Vmag\n" + b"".join(
    b"secret%d,10,50,4000,5772,4.4,0.1,%d,0.01\n" % (k, 5 + k) for k in range(5)
)
LESSON = b"""version = 1
title = "One of my own"
text = "Text."
question = "Why?"
answer = "Because."
plots = ["pdf_mh"]
start = { stars = 200 }
"""
KEEP_SOCKET = """
const Plain = WebSocket
window.WebSocket = class extends Plain {
    constructor(...given) { super(...given); window.lastSocket = this }
}
"""


def as_file(name, content):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}


def drop(visitor, name, content):
    visitor.page.locator("button.drop + input").first.set_input_files(as_file(name, content))
    visitor.settle()


def fit_own_stars(visitor, between=lambda: None):
    drop(visitor, "mine.csv", STARS)
    visitor.choose("data_column:teff", "Teff2")
    visitor.type("data_error:teff", 50)
    between()
    visitor.click("Fit 5 stars")
    visitor.until(lambda: "5 of 5 stars" in visitor.row("fitted").inner_text())


def reload(visitor):
    visitor.page.reload()
    visitor.settle()


def travel(visitor, way):
    way()
    visitor.settle()


def on_show(visitor):
    return visitor.title("pdf_distance"), visitor.data("pdf_distance.curves")["ys"]


def is_at(visitor, tab):
    return visitor.page.get_by_role("button", name=tab, exact=True, pressed=True).count() == 1


def state_in(url):
    return from_link(parse_qs(urlsplit(url).query)["state"][0])


def test_reload_back_and_forward_return_to_each_edit(visit):
    visitor = visit(SMALL)
    page, first = visitor.page, on_show(visitor)
    assert page.locator("a", has_text="Starfathom").count() == 0
    visitor.type(HEIGHT, 450)
    edited, entries = on_show(visitor), page.evaluate("history.length")
    box = visitor.row(HEIGHT).locator("[type=range]").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.5, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.8, box["y"] + box["height"] / 2, steps=30)
    page.mouse.up()
    visitor.settle()
    dragged = visitor.value(HEIGHT)
    visitor.until(lambda: state_in(page.url).shown.get(HEIGHT) == float(dragged))
    assert page.evaluate("history.length") == entries + 1
    visitor.click("Worst residual")
    last = on_show(visitor)
    visitor.toggle_theme()
    visitor.click("Data")
    visitor.until(lambda: dict(state_in(page.url).options).get("tab") == "data")

    reload(visitor)
    assert is_at(visitor, "Data") and page.locator(".mui-dark").count()
    travel(visitor, page.go_back)
    assert (visitor.value(HEIGHT), on_show(visitor)) == (dragged, last)
    travel(visitor, page.go_back)
    assert (visitor.value(HEIGHT), on_show(visitor)) == ("450", edited)
    travel(visitor, page.go_back)
    assert (visitor.value(HEIGHT), on_show(visitor)) == ("300", first)
    travel(visitor, page.go_forward)
    travel(visitor, page.go_forward)
    assert (visitor.value(HEIGHT), on_show(visitor)) == (dragged, last)
    visitor.click("Undo")
    assert visitor.value(HEIGHT) == "450"


def test_an_upload_outlasts_reloads_and_a_lesson_and_is_its_visitors_alone(visit):
    visitor = visit(SMALL.with_options(tab="data"))
    fit_own_stars(visitor, between=lambda: reload(visitor))
    visitor.type(HEIGHT, 450)
    visitor.click("Explore")
    visitor.type("find:id", "secret3")
    work, address = on_show(visitor), visitor.page.url
    visitor.click("Lessons")
    visitor.row("load_lesson").locator("input").set_input_files(as_file("own.toml", LESSON))
    visitor.until(lambda: visitor.page.get_by_text("One of my own").count())
    reload(visitor)
    assert visitor.page.get_by_text("One of my own").count()
    visitor.click("Return to mine.csv")
    assert (visitor.value(HEIGHT), on_show(visitor)) == ("450", work)
    visitor.click("Data")
    visitor.click("Change columns")
    assert visitor.row("data_column:teff").locator("select").input_value() == "Teff2"
    visitor.click("Discard file")

    stranger = visit(url=address)
    assert "Drop mine.csv" in stranger.row("awaited").inner_text()
    assert stranger.value(HEIGHT) == "450"
    for panel in ("Selection", "Errors", "Models", "Stars", "Keep"):
        stranger.click(panel)
        assert stranger.alert == ""
    stranger.click("Explore")
    assert "drop mine.csv" in stranger.alert
    ids = '.tabulator-cell:has-text("secret3")'
    visitor.page.locator(ids).wait_for()
    assert stranger.page.locator(ids).count() == 0


def test_a_dropped_socket_is_announced_and_the_page_returns_with_its_isochrones(visit):
    def watch_sockets(page):
        page.add_init_script(KEEP_SOCKET)
        page.reload()

    visitor = visit(SMALL.with_options(tab="data", panel="models"), on_arrival=watch_sockets)
    page = visitor.page
    fit_own_stars(visitor)
    isochrones = as_file("own.dat", cmd([-0.3, 0.1], [9, 9.7]).encode())
    visitor.row("load_isochrones").locator("input").set_input_files(isochrones)
    visitor.until(lambda: page.get_by_text("4 isochrones").count())
    visitor.click("Explore")
    work = on_show(visitor)
    closing = """() => new Promise((done) => {
        lastSocket.addEventListener("close", () => done([
            document.querySelector("#connection-lost").textContent,
            [...document.body.children].filter((element) => !element.inert).length]))
        lastSocket.close()
    })"""
    with page.expect_navigation():
        said, alive = page.evaluate(closing)
    assert "connection to the server is lost" in said and alive == 1
    visitor.settle()
    assert on_show(visitor) == work and page.get_by_text("4 isochrones").count()
    assert not page.locator("#connection-lost").count()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="a process cannot be paused here")
def test_a_silent_server_is_announced_and_a_restarted_one_asks_for_the_file_by_name(chromium):
    with serving() as server:
        visitor = Visitor(chromium, server.url, SMALL.with_options(tab="data"))
        page, lost = visitor.page, visitor.page.locator("#connection-lost")
        fit_own_stars(visitor)
        visitor.type(HEIGHT, 450)
        visitor.click("Explore")
        visitor.type("find:id", "secret3")
        work = on_show(visitor)
        server.process.send_signal(signal.SIGSTOP)
        lost.wait_for()
        server.process.send_signal(signal.SIGCONT)
        lost.wait_for(state="detached")
        assert page.get_by_role("button", name="Undo").is_enabled()  # so it did not load again
    lost.wait_for()
    with serving("--port", str(urlsplit(server.url).port)) as again:
        page.locator('[data-key="awaited"]', has_text="Drop mine.csv").wait_for()
        assert visitor.value(HEIGHT) == "450"
        drop(visitor, "mine.csv", STARS)
        visitor.until(lambda: is_at(visitor, "Explore"))
        assert on_show(visitor) == work
        visitor.context.close()
        assert "Traceback" not in again.log
    knocking = "ERR_CONNECTION|status of 503"  # at a server that is down, and then starting
    assert [fault for fault in visitor.faults if not re.search(knocking, fault)] == []


def test_a_drag_reaches_the_address_even_if_the_page_is_reloaded_at_once(visit):
    visitor = visit(SMALL)
    slider = visitor.row(HEIGHT).locator("[type=range]")

    def reload_by_keys():
        visitor.page.keyboard.press("Control")
        reload(visitor)

    for height, then in ((440, visitor.settle), (520, reload_by_keys)):
        slider.fill(str(height))
        visitor.row(HEIGHT).locator("xpath=ancestor::*[contains(@class, 'waiting')]").wait_for(
            state="detached"
        )
        then()
        (link,) = parse_qs(urlsplit(visitor.page.url).query)["state"]
        assert (from_link(link).shown.get(HEIGHT), visitor.value(HEIGHT)) == (height, str(height))
