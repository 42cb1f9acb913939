import asyncio
import base64
import random
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest
from browser import Visitor, serving
from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect

from starfathom.cli import main
from starfathom.dashboard.state.links import to_link
from starfathom.dashboard.state.samples import opening_state

LESSON = """version = 1
title = "A <i>teacher's</i> own"
text = "Where $a<b$, <img src=x> stays text."
question = "Why?"
answer = "Because."
plots = ["pdf_mh"]
start = { stars = 200 }
"""


PASSWORD = "dwarf or giant"
HEIGHT = "thin.density.scale_height"


@pytest.fixture(scope="module")
def classroom(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lessons")
    (folder / "ours.toml").write_text(LESSON)
    origins = "--allow-origin", "Lab.Example", "--allow-origin", "tls.example:443"
    with serving("--password", PASSWORD, "--lessons", str(folder), *origins) as server:
        yield server


def ask(server, path, headers, body=None):
    """Every request goes to the test's own server, whatever name its headers give."""
    connection = HTTPConnection("127.0.0.1", urlsplit(server.url).port, timeout=120)
    headers = {name: value.format(port=connection.port) for name, value in headers.items()}
    connection.request("POST" if body else "GET", path, body, headers)
    reply = connection.getresponse()
    text = reply.read().decode() if reply.status != 101 else ""
    connection.close()
    return reply, text


def log_in_at(server, path):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    return ask(server, path, form, f"password={quote(PASSWORD)}")[0]


def socket_headers(host, origin):
    key = base64.b64encode(bytes(16)).decode()
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    return {"Host": host, "Origin": f"http://{origin}", "Sec-WebSocket-Key": key, **upgrade}


def test_a_class_needs_the_password_and_keeps_a_long_link_and_gets_the_teachers_lessons(
    chromium, classroom
):
    def log_in(page):
        for password in ("giant", PASSWORD):
            assert "/login" in page.url
            page.get_by_label("Password").fill(password)
            with page.expect_navigation():
                page.keyboard.press("Enter")

    setup = opening_state().shown.set(HEIGHT, 456)
    state = opening_state().with_scene(n=200, true=setup, assumed=setup)
    brushed = frozenset(random.Random(1).sample(range(10**9), 2000))
    state = replace(state, brushed=brushed).with_options(
        long=random.Random(1).randbytes(20_000).hex()
    )
    assert len(to_link(state)) > 40_000
    visitor = Visitor(chromium, classroom.url, state, on_arrival=log_in)
    assert (visitor.value(HEIGHT), visitor.alert) == ("456", "")
    visitor.click("Lessons")
    visitor.press("lesson::ours")
    assert visitor.page.get_by_text("A <i>teacher's</i> own").is_visible()
    assert visitor.page.get_by_text("<img src=x> stays text").is_visible()
    assert visitor.page.locator("math").count() == 1
    visitor.context.close()
    assert visitor.faults == []


@pytest.mark.parametrize("place", ["//other.example/", "https://other.example/", "\\other.example"])
def test_the_password_page_leads_only_to_our_own(classroom, place):
    reply = log_in_at(classroom, f"/login?next={quote(place + '?state=abc', safe='')}")
    assert reply.getheader("Location") == "./?state=abc"


@pytest.mark.parametrize(
    "host", ["other.example:{port}", "OTHER.example", "lab.example.other.example", "lab.example:9"]
)
@pytest.mark.parametrize("path", ["/", "/login", "/ws", "/autoload.js", "/static/js/bokeh.min.js"])
def test_an_unlisted_name_is_refused_with_the_option_that_would_allow_it(classroom, host, path):
    headers = socket_headers(host, host) if path == "/ws" else {"Host": host}
    reply, text = ask(classroom, path, headers)
    assert reply.status == 403
    assert f"--allow-origin {host.lower().partition(':')[0]}" in text


@pytest.mark.parametrize(
    "host",
    ["lab.example:{port}", "LAB.example", "tls.example", "LocalHost:{port}", "localhost:8000"],
)
def test_a_listed_name_is_served_whatever_its_case(classroom, host):
    reply, text = ask(classroom, "/login", {"Host": host})
    assert (reply.status, "Password" in text) == (200, True)


def test_a_page_waits_for_a_slow_browser_and_so_needs_no_other_host(server):
    async def document(token):
        address = HTTPRequest(server.url.replace("http", "ws") + "ws")
        connection = await websocket_connect(address, subprotocols=["bokeh", token])
        await connection.read_message()
        for part in ('{"msgid": "1", "msgtype": "PULL-DOC-REQ"}', "{}", "{}"):
            await connection.write_message(part)
        while '"roots"' not in (text := str(await connection.read_message())):
            assert text != "None"
        connection.close()
        return text

    page = ask(server, "/", {})[1]
    time.sleep(17)  # by when a page that was closed is forgotten
    with ThreadPoolExecutor() as apart:  # Playwright may have this thread's event loop
        token = re.findall(r'"token":\s*"([^"]+)"', page)[0]
        text = apart.submit(asyncio.run, document(token)).result()
    root = re.findall(r'"root_ids":\s*\["([^"]+)"', page)[0]
    assert f'"{root}"' in text and not re.search(r'"url":\s*"https://cdn', text)


def test_a_socket_needs_a_listed_origin_as_well_as_the_password(classroom):
    cookies = log_in_at(classroom, "/login").headers.get_all("Set-Cookie")
    cookie = {"Cookie": "; ".join(each.partition(";")[0] for each in cookies)}
    listed = socket_headers("127.0.0.1:{port}", "Lab.example")
    assert ask(classroom, "/ws", listed)[0].status == 403
    assert ask(classroom, "/ws", listed | cookie)[0].status == 101
    reply, text = ask(classroom, "/ws", socket_headers("lab.example", "other.example") | cookie)
    assert (reply.status, "--allow-origin other.example" in text) == (403, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--port", "70000"], "from 0 to 65535"),
        (["--address", "0.0.0.0"], "--allow-origin"),
        (["--allow-origin", "http://lab/"], "HOST or HOST:PORT"),
        (["--password", ""], "empty"),
        (["--keep-minutes", "-1"], "--keep-minutes must be 0 or more"),
        (["--keep-mb", "nan"], "--keep-mb must be 0 or more"),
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
