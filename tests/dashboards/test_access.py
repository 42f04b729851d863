"""The options of serving. No test here opens a socket."""

import os

import pytest
from support.studies import write_study
from typer.testing import CliRunner

from entrainlab.analyses.errors import InputError
from entrainlab.cli.app import app
from entrainlab.dashboards import server
from entrainlab.dashboards.access.oauth import make_oauth_login
from entrainlab.dashboards.access.passwords import check_password, read_passwords, set_password
from entrainlab.dashboards.server import Access


def command(*arguments, typed=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=typed, catch_exceptions=False)


@pytest.fixture
def started(monkeypatch):
    """What the command asked of the server, which is never started."""
    calls = []
    monkeypatch.setattr(server, "serve", lambda paths, **options: calls.append(options))
    return calls


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *[(["--address", each], "--no-login") for each in ("0.0.0.0", "", "::", "192.0.2.1", "localhost.example")],
        (["--address", "0.0.0.0", "--read-only"], "--no-login"),
        (["--allow-origin", "lab.example"], "--no-login"),
        (["--oauth", "github"], "--user"),
        (["--user", "a"], "--oauth"),
        (["--passwords", "file", "--no-login"], "only one"),
        (["--no-login", "--allow-origin", "*"], "not a host"),
        (["--prefix", "a/../b"], "--prefix"),
    ],
)
def test_unsafe_options_are_refused(started, options, message):
    with pytest.raises(InputError, match=message):
        command("serve", "results", *options)
    assert started == []


def test_options_reach_the_server(started, tmp_path):
    command("serve", "study.toml")
    command("serve", "study.toml", "--address", "192.0.2.1", "--no-login", "--read-only", "--results", tmp_path)
    command("serve", "a", "--passwords", "f", "--allow-origin", "HTTPS://Lab.example/", "--prefix", "eeg/")
    plain, shared, proxied = started
    assert (plain["access"].address, plain["read_only"]) == ("127.0.0.1", False)
    assert (shared["access"].address, shared["read_only"], shared["results"]) == ("192.0.2.1", True, tmp_path)
    assert (proxied["access"].origins, proxied["access"].prefix) == (("lab.example",), "/eeg")


@pytest.mark.parametrize(
    ("address", "host", "origin", "accepted"),
    [
        ("localhost", "localhost:8000", "http://localhost:8000", True),
        ("::1", "[::1]:5006", None, True),
        ("localhost", "lab.example", "https://lab.example", True),
        ("localhost", "127.0.0.1:5006", "https://lab.example", True),
        ("0.0.0.0", "192.0.2.1:5006", "http://192.0.2.1:5006", True),
        ("localhost", "192.0.2.1:5006", None, False),
        ("0.0.0.0", "other.example", "http://other.example", False),
        ("localhost", "localhost:5006", "http://localhost:8888", False),
        ("localhost", "localhost:5006", "null", False),
        ("localhost", "lab.example", "https://lab.example.other.example", False),
    ],
)
def test_only_the_servers_own_names_are_accepted(address, host, origin, accepted):
    assert Access(address, ["lab.example"], no_login=True).accepts(host, origin) is accepted


def test_passwords_are_salted_hashed_and_private(tmp_path):
    file = tmp_path / "users"
    for user in ("Zoë", "second"):
        command("password", file, user, typed="pass: wörd\r\n")
    hashes = read_passwords(file)
    assert "wörd" not in file.read_text(encoding="utf-8")
    assert hashes["zoë"] != hashes["second"]
    assert check_password("pass: wörd", hashes["zoë"])
    assert not check_password("pass: word", hashes["zoë"])
    assert os.name == "nt" or file.stat().st_mode & 0o077 == 0
    command("password", file, "SECOND", "--remove")
    text = file.read_text(encoding="utf-8")
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        file.write_bytes(f"\n {text}".replace("\n", "\r\n").encode(encoding))
        assert read_passwords(file) == {"zoë": hashes["zoë"]}


def test_bad_passwords_and_files_are_refused(tmp_path):
    file = tmp_path / "users"
    with pytest.raises(InputError, match="too short"):
        set_password(file, "a", "short")
    with pytest.raises(InputError, match="one line"):
        set_password(file, "a\nb", "long enough")
    with pytest.raises(InputError, match="Cannot read"):
        server.serve([], access=Access(passwords=file))
    file.write_text('{"a": "plain text"}')
    with pytest.raises(InputError, match="Line 1"):
        set_password(file, "a", "long enough")
    assert file.read_text() == '{"a": "plain text"}'


def test_oauth_needs_its_secret_and_a_known_provider(monkeypatch):
    monkeypatch.delenv("PANEL_OAUTH_SECRET", raising=False)
    with pytest.raises(InputError, match="PANEL_OAUTH_SECRET"):
        make_oauth_login("github")
    with pytest.raises(InputError, match="gitlab"):
        make_oauth_login("pam")


def test_a_study_needs_no_run_but_must_be_a_study(tmp_path):
    study = write_study(tmp_path)
    assert [each.results for each in server._find_all([study], tmp_path / "far")] == [tmp_path / "far"]
    with pytest.raises(InputError, match="one study file"):
        server._find_all([study, study], tmp_path)
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    with pytest.raises(InputError, match=r"table\.csv"):
        server._find_all([tmp_path / "table.csv"], None)
