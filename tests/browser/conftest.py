"""A real Chromium that may reach nothing but the test's own server, and servers for it to visit."""

import os
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest

SERVE = "import sys; from entrainlab.dashboards.server import serve; serve(sys.argv[1:], port=0)"
PATIENCE_MS = 60_000


@pytest.fixture(scope="session")
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser")
    if executable is None:
        pytest.skip("there is no chromium on PATH")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=executable)
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A page that fails the test on an outside request or a console error."""
    faults = []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def is_outside(url):
        return urlsplit(url).scheme != "file" and urlsplit(url).hostname not in ("localhost", "127.0.0.1")

    context = browser.new_context(viewport={"width": 1400, "height": 1000})
    context.set_default_timeout(PATIENCE_MS)
    context.route(is_outside, block)
    page = context.new_page()
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    yield page
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def start_server(browser, tmp_path_factory):
    """``start_server(*paths)`` gives the URL of a server that lasts for the module, and must log no error."""
    servers, log = [], tmp_path_factory.mktemp("server") / "log"

    def start(*paths):
        with log.open("a") as errors:
            command = [sys.executable, "-c", SERVE, *map(os.fspath, paths)]
            servers.append(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, text=True))
        url = re.search(r"http://\S+", servers[-1].stdout.readline())
        assert url, log.read_text()
        return url[0]

    yield start
    for server in servers:
        server.terminate()
        server.communicate()
    assert not servers or "Traceback" not in log.read_text(), log.read_text()


@pytest.fixture
def choose(page):
    """``choose(label, option)`` picks from a drop-down list."""

    def pick(label, option):
        page.locator(".MuiFormControl-root", has=page.locator(f'label:text-is("{label}")')).click()
        page.get_by_role("listbox").get_by_text(option, exact=True).click()

    return pick


@pytest.fixture
def download(page):
    """``download(locator)`` clicks, and gives the saved file's name and contents."""

    def save(button):
        with page.expect_download() as started:
            button.click()
        return started.value.suggested_filename, started.value.path().read_bytes()

    return save
