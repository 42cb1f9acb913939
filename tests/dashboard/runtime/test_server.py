import socket

import pytest
from browser import Visitor, serving

from starfathom.cli import main

LESSON = """version = 1
title = "A <i>teacher's</i> own"
text = "Where $a<b$, <img src=x> stays text."
question = "Why?"
answer = "Because."
plots = ["pdf_mh"]
start = { stars = 200 }
"""


def test_a_class_needs_the_password_and_gets_the_teachers_lessons(chromium, tmp_path):
    (tmp_path / "ours.toml").write_text(LESSON)
    with serving("--password", "dwarf or giant", "--lessons", str(tmp_path)) as server:

        def log_in(page):
            for password in ("giant", "dwarf or giant"):
                assert "/login" in page.url
                page.get_by_label("Password").fill(password)
                with page.expect_navigation():
                    page.keyboard.press("Enter")

        visitor = Visitor(chromium, server.url, on_arrival=log_in)
        visitor.click("Lessons")
        visitor.click("A <i>teacher's</i> own")
        assert visitor.page.get_by_text("<img src=x> stays text").is_visible()
        assert visitor.page.locator("math").count() == 1
        visitor.context.close()
    assert visitor.faults == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--port", "70000"], "from 0 to 65535"),
        (["--address", "0.0.0.0"], "--allow-origin"),
        (["--allow-origin", "http://lab/"], "HOST or HOST:PORT"),
        (["--password", ""], "empty"),
        (["--lessons", "no such folder"], "holds lessons"),
    ],
)
def test_a_mistaken_option_is_named(options, words, capsys):
    assert main(["--no-browser", *options]) == 2
    assert words in capsys.readouterr().err


def test_a_port_that_is_taken_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert main(["--no-browser", "--port", port]) == 2
    assert port in capsys.readouterr().err
