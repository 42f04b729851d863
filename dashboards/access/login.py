"""Who is logged in, and the pages that log people in and out."""

import asyncio
import re
import secrets
import time
from collections import deque
from importlib.resources import files
from typing import Any

from bokeh.server.auth_provider import AuthProvider
from jinja2 import Template
from tornado.httputil import HTTPServerRequest
from tornado.web import RequestHandler, decode_signed_value

from entrainlab.analyses.errors import InputError
from entrainlab.dashboards.access.passwords import check_password, normalise_user, read_passwords
from entrainlab.dashboards.access.rules import Access

_LOGIN_SECONDS = 24 * 3600
_MOST_TRIES, _TRY_SECONDS = 5, 60
_PAGE = Template(files("entrainlab.templates").joinpath("login.html").read_text(encoding="utf-8"), autoescape=True)


class Logins(AuthProvider):
    """A browser holds a signed, random ticket. Only this process knows whose it is."""

    def __init__(self, access: Access, port: int) -> None:
        self.access = access
        self.secret = secrets.token_urlsafe(32)
        # Browsers share cookies between the ports of a host.
        self._cookie = f"entrainlab-{port}"
        self._tickets: dict[bytes, tuple[str, str, float]] = {}
        self._tries: deque[tuple[float, str]] = deque()
        super().__init__()

    @property
    def get_user(self) -> Any:
        """With this, Panel ties each session to the user who opened it."""
        return lambda handler: self.find_user(handler.request)

    @property
    def login_url(self) -> str:
        return "/login"

    def list_users(self) -> dict[str, str]:
        """Who may log in now, with their password's hash. A damaged file lets nobody in."""
        if self.access.passwords is None:
            return dict.fromkeys(map(normalise_user, self.access.users), "")
        try:
            return read_passwords(self.access.passwords)
        except InputError:
            return {}

    def find_user(self, request: HTTPServerRequest) -> str | None:
        """A login ends when its user is removed, or their password changes."""
        user, hashed, end = self._tickets.get(self._ticket(request), ("", "", 0.0))
        return user if time.time() < end and self.list_users().get(user) == hashed else None

    def admit(self, handler: RequestHandler, user: str, hashed: str = "") -> None:
        ticket, now = secrets.token_hex(32).encode(), time.time()
        self._tickets = {key: login for key, login in self._tickets.items() if now < login[2]}
        self._tickets[ticket] = (user, hashed, now + _LOGIN_SECONDS)
        self._tries = deque(each for each in self._tries if each[1] != user)
        secure: dict[str, Any] = {"secure": True} if handler.request.protocol == "https" else {}
        path = self.access.prefix or "/"
        handler.set_signed_cookie(self._cookie, ticket, 1, path=path, httponly=True, samesite="Lax", **secure)

    def dismiss(self, handler: RequestHandler) -> None:
        self._tickets.pop(self._ticket(handler.request), None)
        handler.clear_cookie(self._cookie, path=self.access.prefix or "/")

    def allow_try(self, user: str) -> bool:
        now = time.monotonic()
        while self._tries and self._tries[0][0] < now - _TRY_SECONDS:
            self._tries.popleft()
        if sum(name == user for _, name in self._tries) >= _MOST_TRIES:
            return False
        self._tries.append((now, user))
        return True

    def _ticket(self, request: HTTPServerRequest) -> bytes:
        cookie = request.cookies.get(self._cookie)
        return decode_signed_value(self.secret, self._cookie, cookie.value if cookie else None) or b""


class LoginPage(RequestHandler):
    """What the login's handlers share."""

    def initialize(self, logins: Logins) -> None:
        self.logins, self.home = logins, f"{logins.access.prefix}/"

    def show(self, message: str = "", status: int = 200, form: bool = False) -> None:
        self.set_status(status)
        self.set_header("Cache-Control", "no-store")
        self.write(_PAGE.render(message=message, failed=status >= 400, form=form, home=self.home))

    def destination(self) -> str:
        """The view that a colleague's link asked for. Only its query is taken, so it is never another site."""
        query = self.get_query_argument("next", "").partition("?")[2]
        return f"{self.home}?{query}" if re.fullmatch(r"[!-~]+", query) else self.home


class PasswordLogin(LoginPage):
    def get(self) -> None:
        self.show(form=True)

    async def post(self) -> None:
        user = normalise_user(self.get_body_argument("username", "")[:256])
        if not self.logins.allow_try(user):
            self.show("Too many tries. Wait a minute.", 429, form=True)
            return
        hashed, password = self.logins.list_users().get(user), self.get_body_argument("password", "", strip=False)
        if await asyncio.to_thread(check_password, password, hashed):
            self.logins.admit(self, user, hashed or "")
            self.redirect(self.destination(), status=303)
        else:
            self.show("That name and password do not match.", 401, form=True)


class Logout(LoginPage):
    def get(self) -> None:
        self.logins.dismiss(self)
        self.show("You are logged out.")
