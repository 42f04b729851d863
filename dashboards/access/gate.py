"""One check in front of every route, so that a route added later is closed until someone logs in."""

from collections.abc import Callable
from typing import Any
from urllib.parse import urlencode

from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.routing import Matcher, Rule
from tornado.web import Application, OutputTransform, RequestHandler

from entrainlab.dashboards.access.login import LoginPage, Logins, Logout
from entrainlab.dashboards.access.rules import Access


class _When(Matcher):
    def __init__(self, holds: Callable[[HTTPServerRequest], bool]) -> None:
        self._holds = holds

    def match(self, request: HTTPServerRequest) -> dict[str, Any] | None:
        return {} if self._holds(request) else None


class _Foreign(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("This server does not know that address. If it is yours, start the server with --allow-origin.")


class _Stranger(LoginPage):
    def prepare(self) -> None:
        if self.request.method == "GET" and self.request.path in (self.home, self.home[:-1]):
            self.redirect(f"{self.home}login?{urlencode({'next': self.request.uri})}")
        else:
            self.show("Log in first.", 403)
            self.finish()


class _NoFraming(OutputTransform):
    """Another site must not lay its own buttons over ours."""

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        headers["X-Frame-Options"] = "SAMEORIGIN"
        return status_code, headers, chunk


def guard_routes(application: Application, access: Access, logins: Logins | None, login: type[LoginPage]) -> None:
    """Refuse foreign requests and, if there are ``logins``, all but the login's own pages to strangers."""
    rules = [Rule(_When(lambda request: not access.accepts(request.host, request.headers.get("Origin"))), _Foreign)]
    if logins is not None:
        given = {"logins": logins}
        rules += [
            Rule(_When(lambda request: request.path == f"{access.prefix}/login"), login, given),
            Rule(_When(lambda request: request.path == f"{access.prefix}/logout"), Logout, given),
            Rule(_When(lambda request: logins.find_user(request) is None), _Stranger, given),
        ]
    # Rules for a host are tried before the application's own.
    application.add_handlers(r"(?s).*", list(rules))
    application.add_transform(_NoFraming)
