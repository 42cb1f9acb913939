"""One server and one Chromium for all browser tests."""

import os
import shutil

import pytest
from browser import CHROMIUM_NAMES, QUIET, Visitor, serving
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def chromium():
    path = next(filter(None, map(shutil.which, CHROMIUM_NAMES)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="session")
def server():
    with serving() as running:
        yield running


@pytest.fixture
def visit(chromium, server):
    """Opens the page in a fresh browser, at a State or a URL if one is given.

    A test that uses it fails on any console error, request to another host, or server traceback.
    """
    visitors, logged = [], len(server.log)

    def open_page(state=None, url=None, **options):
        visitors.append(Visitor(chromium, url or server.url, state, **options))
        return visitors[-1]

    yield open_page
    for visitor in visitors:
        visitor.context.close()
    assert [fault for visitor in visitors for fault in visitor.faults] == []
    assert "Traceback" not in server.log[logged:], server.log[logged:]
