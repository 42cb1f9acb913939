"""The page, for `panel serve app.py`. The `starfathom` command serves the same one."""

from starfathom.dashboard.page import build_page

build_page().servable()
