import re

from starfathom.dashboard.page import TABS
from starfathom.dashboard.state.samples import opening_state
from starfathom.dashboard.widgets.article import manual_html, manual_pages


def test_every_page_of_the_manual_has_a_title_its_pictures_and_no_dead_link():
    for name, title in manual_pages().items():
        html = manual_html(name)
        assert html.startswith("<h1>") and title, name
        assert all(source == "data" for source in re.findall(r'<img src="(\w+)', html)), name
        assert set(re.findall(r'href="([\w-]+)\.md', html)) <= set(manual_pages()), name


def test_the_guide_takes_a_minute_and_names_every_tab():
    text = re.sub("<[^>]+>", " ", manual_html("guide"))
    assert len(text.split()) < 260
    assert all(tab.capitalize() in text for tab in TABS if tab != "help")


def test_help_opens_on_the_guide_and_its_links_stay_in_the_page(visit):
    visitor = visit(opening_state().with_scene(n=50).with_options(tab="help"))
    heading = visitor.page.locator("article h1")
    assert heading.inner_text() == "The page in a minute"
    visitor.page.get_by_role("link", name="the symbols").click()
    visitor.until(lambda: heading.inner_text() == "Symbols")
    visitor.click("A tour of the page")
    picture = visitor.page.locator("article img").first
    visitor.until(lambda: picture.evaluate("(image) => image.naturalWidth") > 500)
