"""A server of the test's own on loopback, and plain requests to it."""

import contextlib
import http.client
import os
import re
import subprocess
import sys
from urllib.parse import urlsplit


@contextlib.contextmanager
def serving(log, *arguments):
    """Runs ``entrainlab serve`` and gives its URL and process. It must log no traceback."""
    command = [sys.executable, "-m", "entrainlab", "serve", "--port", "0", *map(os.fspath, arguments)]
    with log.open("w") as errors:
        server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True)
    try:
        url = re.search(r"http://\S+", server.stdout.readline())
        assert url, log.read_text()
        yield url[0], server
    finally:
        server.terminate()
        server.communicate()
    assert "Traceback" not in log.read_text(), log.read_text()


def ask(url, method="GET", body=None, **headers):
    """The response, with its ``text``. Redirects are not followed, and a Host header changes no destination."""
    parts = urlsplit(url)
    assert parts.hostname in ("localhost", "127.0.0.1")
    if body is not None:
        headers["Content-Type"] = "application/x-www-form-urlencoded"
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", parts.port, timeout=60)) as connection:
        connection.request(method, f"{parts.path}?{parts.query}".rstrip("?"), body, headers)
        response = connection.getresponse()
        response.text = response.read().decode(errors="replace")
    return response


def cookies_of(response):
    return "; ".join(each.split(";")[0] for each in response.headers.get_all("Set-Cookie", []))
