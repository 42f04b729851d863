"""Servers for Chromium to visit, and ways to use their pages."""

import os
import re
import subprocess
import sys

import pytest

SERVE = "import sys; from entrainlab.dashboards.server import serve; serve(sys.argv[1:], port=0)"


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
