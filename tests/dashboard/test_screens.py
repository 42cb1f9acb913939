"""The page by keyboard, by touch, on small screens and on a projector, and as axe-core sees it."""

import time

import numpy as np
import pytest
from axe import axe_source, serious_faults

from starfathom.dashboard.page import TABS
from starfathom.dashboard.runtime.server import _FORGET_AFTER
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.tabs import explore, galaxy
from starfathom.dashboard.tabs.tune.tab import WAYS

HEIGHT = "thin.density.scale_height"
PHONE, TABLET = (390, 844), (820, 1180)
SMALL = opening_state().with_scene(n=200)
COLOUR_RULES = ["color-contrast", "link-in-text-block"]
_FOCUS = """() => {
    let element = document.activeElement
    while (element.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
    if (element === document.body) return ""
    return element.ariaLabel || element.innerText || element.tagName
}"""
# Controls and plots that reach past a side of the window. Tables scroll within their own box.
_CUT_OFF = """(elements) => elements.filter((element) => {
    const box = element.getBoundingClientRect()
    const outside = box.left < -2 || box.right > document.documentElement.clientWidth + 2
    return box.width > 0 && outside && !element.closest(".tabulator")
}).map((element) => element.outerHTML.slice(0, 80))"""
_SHARE_SEEN = """(element) => new Promise((done) => {
    new IntersectionObserver(([entry], observer) => {
        observer.disconnect()
        done(entry.intersectionRatio)
    }).observe(element)
})"""


def focus(visitor):
    return visitor.page.evaluate(_FOCUS)


def keys(visitor, *names):
    for name in names:
        visitor.page.keyboard.press(name)
    visitor.settle()


def tab_to(visitor, label, most=12, key="Tab"):
    for _ in range(most):
        visitor.page.keyboard.press(key)
        if focus(visitor).startswith(label):
            return
    raise AssertionError(f"{label} is more than {most} presses away.")


def is_in_sight(locator):
    return locator.evaluate(_SHARE_SEEN) > 0.95


def giant(visitor):
    return int(visitor.data("pdf_distance.modes")["text"][1].removeprefix("giant ").rstrip("%"))


def test_a_lesson_is_done_by_keyboard_alone_and_remembered(visit):
    visitor = visit(SMALL)
    tab_to(visitor, "Lessons")
    keys(visitor, "Enter")
    tab_to(visitor, "1.1 How a posterior", most=16)
    keys(visitor, "Enter")
    assert focus(visitor).startswith("One star: lesson 1 of")
    assert visitor.page.get_by_role("button", name="Show the answer").is_disabled()
    tab_to(visitor, "It loses weight")
    keys(visitor, "Space")

    tab_to(visitor, "The disc's scale height")
    before = giant(visitor)
    keys(visitor, *["ArrowRight"] * 5)
    assert visitor.value(HEIGHT) == "250"
    assert giant(visitor) > before + 20
    keys(visitor, "Control+z")  # the run of presses is one step
    assert (visitor.value(HEIGHT), giant(visitor)) == ("200", before)
    assert visitor.page.get_by_role("button", name="It loses weight", pressed=True).count()

    tab_to(visitor, "Show the answer")
    keys(visitor, "Enter")
    assert focus(visitor) == "Not as you predicted."
    assert "It gains" in visitor.row("answer").inner_text()
    assert visitor.page.get_by_role("button", name="It gains weight").is_disabled()
    tab_to(visitor, "Next: ", most=1)
    keys(visitor, "Enter")
    assert focus(visitor).startswith("One star: lesson 2 of")
    tab_to(visitor, "Previous", most=2)
    keys(visitor, "Enter")
    tab_to(visitor, "All lessons", most=1)
    keys(visitor, "Enter")
    assert focus(visitor) == "Lessons"
    assert "✓" in visitor.row("lesson::posterior").inner_text()
    assert "✓" not in visitor.row("lesson::parallax").inner_text()

    visitor.page.reload()
    visitor.settle()
    visitor.click("Lessons")
    assert "✓" in visitor.row("lesson::posterior").inner_text()
    visitor.click("Forget my progress")
    assert "✓" not in visitor.row("lesson::posterior").inner_text()


def test_a_lesson_is_done_by_touch_and_every_tab_fits_a_phone_and_a_tablet(visit):
    visitor = visit(SMALL, size=PHONE, touch=True)
    page, fingers = visitor.page, visitor.context.new_cdp_session(visitor.page)

    def tap(label):
        page.get_by_role("button", name=label).first.tap()
        visitor.settle()

    def swipe(start, end):
        for kind, at in (("touchStart", [0]), ("touchMove", [0.2, 0.5, 0.8, 1, 1])):
            for share in at:
                x, y = np.add(start, share * np.subtract(end, start))
                touch = {"type": kind, "touchPoints": [{"x": x, "y": y}]}
                fingers.send("Input.dispatchTouchEvent", touch)
        fingers.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        visitor.settle()

    def has_stopped():
        before = visitor.plot("pdf_distance").bounding_box()
        page.wait_for_timeout(500)
        return visitor.plot("pdf_distance").bounding_box() == before

    def slide(key, start, end):
        """Gives whether the slider and the pdf are then both in sight."""
        slider = visitor.row(key).locator("input[type=range]")
        slider.scroll_into_view_if_needed()
        box = slider.bounding_box()
        swipe(
            *((box["x"] + at * box["width"], box["y"] + box["height"] / 2) for at in (start, end))
        )
        return is_in_sight(slider) and is_in_sight(visitor.plot("pdf_distance"))

    assert slide(HEIGHT, 0.19, 0.5)
    assert float(visitor.value(HEIGHT)) > 600

    tap("Lessons")
    tap("1.1 How a posterior")
    tap("It gains weight")
    before = giant(visitor)
    assert slide(HEIGHT, 0.13, 0.6)
    assert giant(visitor) > before + 40
    box = visitor.plot("pdf_distance").bounding_box()
    swipe((200, box["y"] + 200), (200, box["y"] + 50))  # a finger on a plot scrolls the tab
    visitor.until(lambda: visitor.plot("pdf_distance").bounding_box()["y"] < box["y"] - 60)
    visitor.until(has_stopped)  # a tap while the tab coasts would only halt it
    tap("Show the answer")
    assert visitor.row("verdict").inner_text() == "As you predicted."
    assert is_in_sight(visitor.row("answer"))

    for tab in TABS:
        tap(tab.capitalize())
        for width, height in (TABLET, PHONE):
            page.set_viewport_size({"width": width, "height": height})
            parts = page.locator("button, select, input, .bk-Figure, .table, article")
            assert parts.evaluate_all(_CUT_OFF) == [], (tab, width)


def test_a_phone_that_loads_too_slowly_for_its_session_asks_no_other_host(visit):
    def reload_slowly(page):
        def late(route):
            time.sleep(1.7 * _FORGET_AFTER / 1000)
            route.continue_()

        page.route("**/bokeh.min.js*", late, times=1)
        page.reload()

    visitor = visit(SMALL.with_options(tab="help"), size=PHONE, on_arrival=reload_slowly)
    visitor.click("Symbols")
    assert visitor.page.locator("article h1").inner_text() == "Symbols"
    assert visitor.faults == []


def test_a_box_never_disagrees_with_the_plots_and_what_is_added_comes_into_sight(visit):
    visitor = visit(SMALL, size=(1024, 768))
    first = visitor.data("residuals.curves")
    visitor.type(HEIGHT, 450)
    edited = visitor.data("residuals.curves")
    keys(visitor, "Control+z")
    assert (visitor.value(HEIGHT), visitor.data("residuals.curves")) == ("300", first)
    keys(visitor, "Control+Shift+z")
    assert (visitor.value(HEIGHT), visitor.data("residuals.curves")) == ("450", edited)
    for drop in ("Control+z", "Escape"):  # while typing, these drop only what was typed
        keys(visitor, "7", drop)
        assert (visitor.value(HEIGHT), visitor.data("residuals.curves")) == ("450", edited)
    keys(visitor, "ArrowUp", "ArrowUp", "Shift+ArrowDown")
    assert visitor.value(HEIGHT) == "479"

    visitor.type(HEIGHT, -5)
    assert visitor.alert.startswith("thin › Density: Scale height must be")
    assert visitor.value(HEIGHT) == "479"

    visitor.click("Selection")
    visitor.choose("add_cut", "Range")
    assert focus(visitor).startswith("range")
    assert is_in_sight(visitor.row("cuts.range.max"))


def test_presenting_magnifies_plots_which_still_know_where_they_are_clicked(visit):
    state = opening_state("kepler")
    stars, visitor = state.scene.catalogue.table, visit(state)

    def sizes():
        """Of a button on the screen, and of a plot's pixels to each that it is laid out in."""
        canvas = visitor.plot("kiel").locator("canvas").first
        undo = visitor.page.get_by_role("button", name="Undo").bounding_box()
        return np.array([undo["height"], canvas.evaluate("(c) => c.width / c.offsetWidth")])

    usual = sizes()
    visitor.click("Present")
    visitor.until(lambda: sizes() / usual == pytest.approx(1.4, abs=0.03))
    assert is_in_sight(visitor.plot("residuals"))
    hottest = stars.loc[stars["teff"].idxmax()]
    visitor.tap("kiel", hottest["teff"], hottest["logg"])
    visitor.until(lambda: visitor.title("pdf_distance").startswith(hottest["id"]))
    visitor.click("Present")
    visitor.until(lambda: sizes() / usual == pytest.approx(1, abs=0.01))


def test_axe_finds_no_serious_fault_on_any_tab_in_either_theme(visit):
    source = axe_source()
    visitor = visit(SMALL)
    page, found, dark = visitor.page, {}, False

    def look(name):
        nonlocal dark
        for turn in range(2):
            page.mouse.move(0, 0)
            page.wait_for_function("() => !document.getAnimations().length")
            # A change of theme changes nothing but colours.
            if faults := serious_faults(page, source, COLOUR_RULES if turn else None):
                found[name, "dark" if dark else "light"] = faults
            if not turn:
                visitor.toggle_theme()
                page.locator(".mui-light > header" if dark else ".mui-dark > header").wait_for()
                dark = not dark

    # Each tab shows another of the sidebar's panels.
    panels = iter(("Prior", "Selection", "Errors", "Models", "Stars", "Keep"))
    views = {"explore": explore.VIEWS, "galaxy": galaxy.VIEWS, "tune": WAYS}
    views["survey"] = {"": "", "fit": "The fit"}
    for tab in TABS:
        visitor.click(tab.capitalize())
        for view in views.get(tab, {"": ""}).values():
            if view:
                visitor.click(view)
            if panel := next(panels, None):
                visitor.click(panel)
            look(view or tab)
    visitor.click("Lessons")
    visitor.press("lesson::posterior")
    visitor.click("It gains weight")
    visitor.type(HEIGHT, -5)
    look("a lesson, and a refusal")
    assert not found, "\n".join(f"{place}: {faults}" for place, faults in found.items())

    page.evaluate("() => document.body.append(document.createElement('button'))")
    assert serious_faults(page, source) == ["button-name: <button></button>"]
