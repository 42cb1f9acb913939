"""What a request meets before the page: the check of its Host, and the password."""

import secrets
from collections.abc import Sequence
from importlib.resources import files
from typing import Any
from urllib.parse import quote

from bokeh.server.util import check_allowlist
from bokeh.settings import settings
from panel.auth import BasicLoginHandler
from tornado.httputil import HTTPServerRequest, split_host_and_port
from tornado.routing import Matcher, PathMatches, Rule
from tornado.template import Template
from tornado.web import Application, RequestHandler

# At any port, since a tunnel has its own. No other site can make a browser send these names.
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
_LOGIN = Template((files("starfathom.assets") / "page" / "login.html").read_text(encoding="utf-8"))


def guard(application: Application, origins: Sequence[str], password: str | None) -> None:
    """Put our rules ahead of all of Panel's routes. `origins` are in lower case."""
    unlisted = _Unlisted([*origins, *settings.allowed_ws_origin()])
    rules = [Rule(unlisted, _Refusal)]
    if password is not None:
        rules.append(Rule(PathMatches("/login"), _Login, {"password": password}))
    application.default_router.rules[:0] = rules


class _Unlisted(Matcher):
    """Tornado checks an Origin only where it differs from the Host, and never checks the Host."""

    def __init__(self, origins: Sequence[str]) -> None:
        self._origins = origins

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        host = request.host.lower()
        if not self._is_listed(host) and split_host_and_port(host)[0] not in _LOOPBACK:
            return {"path_args": [host.encode()]}
        if "Upgrade" in request.headers and "Origin" in request.headers:
            origin = request.headers["Origin"].lower().rpartition("://")[2]
            if origin != host and not self._is_listed(origin):
                return {"path_args": [origin.encode()]}
        return None

    def _is_listed(self, name: str) -> bool:
        # A browser leaves out the usual port, which behind a proxy with TLS is 443.
        names = [name] if ":" in name else [name, f"{name}:443"]
        return any(check_allowlist(each, self._origins) for each in names)


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        name = self.path_args[0][:260]
        self.set_status(403)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.set_header("X-Content-Type-Options", "nosniff")
        self.finish(
            f"Starfathom is not served under the name {name}. If it should be, start it with "
            f"--allow-origin {name}\n"
        )


class _Login(BasicLoginHandler):
    """The link waits in the form's own address. Panel's waits in a cookie, which holds 4 kB."""

    def initialize(self, password: str) -> None:
        self._password = password

    def get(self) -> None:
        self.write(_LOGIN.generate(refused=False))

    def post(self) -> None:
        given = self.get_argument("password", "", strip=False)
        if not any(map(self._is_right, (given, given.strip()))):
            self.write(_LOGIN.generate(refused=True))
            return
        self.set_current_user("visitor")
        # There is one page, so only the query is taken, and nobody can be sent to another site.
        query = quote(self.get_query_argument("next", "").partition("?")[2], safe="%&=+")
        self.redirect(f"./?{query}" if query else "./")

    def _is_right(self, given: str) -> bool:
        return secrets.compare_digest(given.encode(), self._password.encode())
