"""Every route of servers that the tests start on loopback, with and without a login."""

import asyncio
import contextlib
import json
import re
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlencode, urlsplit

import panel as pn
import pytest
from bokeh.util.token import generate_jwt_token, generate_session_id, get_token_payload
from support.serving import ask, cookies_of
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.websocket import websocket_connect

from entrainlab.dashboards.access.passwords import remove_user, set_password
from entrainlab.dashboards.server import Access, _free_port, make_server

DATA, PASSWORD = "participant 07 has dyslexia", "a test's password"
PATHS = [
    *("/favicon.ico", "/lab", "/lab/", "/lab/ws", "/lab/metadata", "/lab/autoload.js?bokeh-autoload-element=1"),
    *("/lab/static/js/bokeh.min.js", "/lab/static/extensions/panel/panel.min.js", "/lab/components/a/b/c/d"),
    *("/lab/results/run/assr/assr.ipynb", "/lab/login/../static/js/bokeh.min.js", "/"),
]


@contextlib.contextmanager
def running(access):
    """Gives the URL, the route patterns, and a list that grows with each session made."""
    port, ready, sessions = _free_port(0), Future(), []

    def session():
        sessions.append(1)
        return pn.pane.Str(DATA)

    async def run():
        server, done = make_server(session, port, access), asyncio.Event()
        server.start()
        ready.set_result((server, done))
        await done.wait()
        server.unlisten()

    thread = threading.Thread(target=asyncio.run, args=[run()], daemon=True)
    thread.start()
    server, done = ready.result(60)
    try:
        yield (
            f"http://127.0.0.1:{port}",
            [rule.matcher.regex for rule in server._tornado.wildcard_router.rules],
            sessions,
        )
    finally:
        server.io_loop.add_callback(done.set)
        thread.join()


def pull(url, token, **headers):
    """The document that a websocket gives: empty if it closes, or the status if it is refused."""

    async def talk():
        request = HTTPRequest(url.replace("http", "ws") + "/ws", headers=headers)
        with contextlib.closing(await websocket_connect(request, subprotocols=["bokeh", token])) as socket:
            if await socket.read_message() is None:
                return ""
            for part in ('{"msgid": "1", "msgtype": "PULL-DOC-REQ"}', "{}", "{}"):
                await socket.write_message(part)
            return [await socket.read_message() for _ in range(5)][-1]

    try:
        # Once a browser test has run, Playwright's event loop holds this thread.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(asyncio.run, talk()).result()
    except HTTPClientError as error:
        return error.code


def token_of(url, **headers):
    return re.search(r'"token":\s*"([^"]+)"', ask(f"{url}/", **headers).text)[1]


def log_in(url, user, password=PASSWORD, query="", **headers):
    return ask(f"{url}/lab/login?{query}", "POST", urlencode({"username": user, "password": password}), **headers)


@pytest.fixture(scope="module")
def users(tmp_path_factory):
    file = tmp_path_factory.mktemp("login") / "users"
    for user in ("first", "second"):
        set_password(file, user, PASSWORD)
    return file


@pytest.fixture(scope="module")
def locked(users):
    with running(Access(passwords=users, prefix="lab", origins=["lab.example"])) as server:
        yield server


@pytest.fixture(scope="module")
def cookie(locked):
    return cookies_of(log_in(locked[0], "First"))


def test_no_route_answers_a_stranger(locked, cookie):
    url, routes, sessions = locked
    assert [route for route in routes if not any(route.match(urlsplit(path).path) for path in PATHS)] == []
    before, name = len(sessions), cookie.split("=")[0]
    for path in PATHS:
        for method in ("GET", "HEAD", "POST", "OPTIONS"):
            response = ask(url + path, method, Cookie=f"user=first; {name}=first")
            sent_to_login = response.status == 302 and response.headers["Location"].startswith("/lab/login?")
            assert response.status == 403 or sent_to_login, (method, path)
        for foreign in ({"Host": "other.example"}, {"Origin": "http://other.example"}):
            assert ask(url + path, Cookie=cookie, **foreign).status == 403, path
    assert len(sessions) == before
    for path in PATHS[4:8]:
        assert ask(url + path, Cookie=cookie).status == 200, path


def test_a_websocket_needs_the_login_that_its_token_was_issued_to(locked, cookie):
    url = f"{locked[0]}/lab"
    token, unissued = token_of(url, Cookie=cookie), generate_jwt_token(generate_session_id())
    assert DATA in pull(url, token, Cookie=cookie)
    assert DATA in pull(url, token, Cookie=cookie, Host="lab.example", Origin="https://lab.example")
    assert pull(url, token) == pull(url, unissued) == 403
    assert pull(url, token, Cookie=cookie, Origin="http://other.example") == 403
    assert pull(url, unissued, Cookie=cookie) == ""
    assert pull(url, token, Cookie=cookies_of(log_in(locked[0], "second"))) == ""
    assert cookie.split("|")[-1].strip('"') not in str(get_token_payload(token))


def test_without_a_login_other_sites_still_get_nothing():
    with running(Access()) as (url, _, _):
        token = token_of(url)
        assert DATA in pull(url, token, Host="localhost:8000", Origin="http://localhost:8000")
        assert pull(url, token, Origin="http://other.example") == 403
        assert pull(url, token, Host="other.example", Origin="http://other.example") == 403
        assert ask(f"{url}/", Host="other.example").status == 403


def test_a_login_keeps_the_link_and_can_be_ended(locked, users):
    url = locked[0]
    set_password(users, "leaver", PASSWORD)
    query = urlencode({"next": "//other.example/?page=groups"})
    response = log_in(url, "leaver", query=query, **{"X-Forwarded-Proto": "https"})
    assert response.headers["Location"] == "/lab/?page=groups"
    assert all(word in response.headers["Set-Cookie"] for word in ("HttpOnly", "Secure", "SameSite=Lax"))
    one, two = cookies_of(response), cookies_of(log_in(url, "leaver"))
    ask(f"{url}/lab/logout", Cookie=one)
    assert [ask(f"{url}/lab/metadata", Cookie=each).status for each in (one, two)] == [403, 200]
    remove_user(users, "leaver")
    assert ask(f"{url}/lab/metadata", Cookie=two).status == 403


def test_wrong_passwords_are_refused_and_slowed(locked):
    responses = [log_in(locked[0], "first", "mistyped"), *(log_in(locked[0], "nobody") for _ in range(6))]
    assert [each.status for each in responses] == [401] * 6 + [429]
    assert not any(map(cookies_of, responses))


class Provider(BaseHTTPRequestHandler):
    """A mock OAuth provider, whose code and token are the account's name."""

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        self.answer({"access_token": form["code"][0]} if form["client_secret"] == ["mock secret"] else {})

    def do_GET(self):
        self.answer({"email": self.headers["Authorization"].removeprefix("Bearer ")})

    def answer(self, body):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


def test_oauth_lets_in_only_named_users(monkeypatch):
    provider = HTTPServer(("127.0.0.1", 0), Provider)
    threading.Thread(target=provider.serve_forever, daemon=True).start()
    mock = f"http://127.0.0.1:{provider.server_port}/"
    settings = {"KEY": "mock", "SECRET": "mock secret", "AUTHORIZE_URL": mock, "TOKEN_URL": mock, "USER_URL": mock}
    for name, value in settings.items():
        monkeypatch.setenv(f"PANEL_OAUTH_{name}", value)

    def come_back(url, account, state=None):
        away = ask(url + ask(f"{url}/lab/?page=groups").headers["Location"])
        assert away.headers["Location"].startswith(mock)
        assert "secret" not in away.headers["Location"]
        sent = parse_qs(urlsplit(away.headers["Location"]).query)
        query = urlencode({"code": account, "state": state or sent["state"][0]})
        return ask(f"{sent['redirect_uri'][0]}?{query}", Cookie=cookies_of(away))

    with provider, running(Access(oauth="generic", users=["Named@lab.example"], prefix="lab")) as (url, _, _):
        named = come_back(url, "named@lab.example")
        assert named.headers["Location"] == "/lab/?page=groups"
        assert "access_token" not in cookies_of(named)
        assert DATA in pull(f"{url}/lab", token_of(f"{url}/lab", Cookie=cookies_of(named)), Cookie=cookies_of(named))
        refused = [come_back(url, "other@lab.example"), come_back(url, "named@lab.example", state="stale")]
        assert [each.status for each in refused] == [403, 401]
        for each in refused:
            assert "http" not in each.text
            assert ask(f"{url}/lab/metadata", Cookie=cookies_of(each)).status == 403
        provider.shutdown()
