"""Serving the dashboards, on this computer or to a lab."""

import contextlib
import gc
import logging
import os
import secrets
import socket
import webbrowser
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import list_runs, open_run
from entrainlab.analyses.study.load import read_study
from entrainlab.dashboards.access.passwords import read_passwords
from entrainlab.dashboards.access.rules import LOOPBACK, Access
from entrainlab.dashboards.memory import release_memory
from entrainlab.dashboards.served import Served, find_served


def serve(
    paths: Sequence[Path],
    *,
    port: int = 5006,
    show: bool = False,
    results: Path | None = None,
    read_only: bool = False,
    access: Access | None = None,
) -> None:
    """Serve study files or results folders, until interrupted.

    Only this computer can connect, unless ``access`` says otherwise. Port 0 takes any free port; ``show`` opens
    a browser; ``results`` is where the one study's runs are; with ``read_only``, browsers can change nothing.
    """
    access = access or Access()
    if access.passwords and not read_passwords(access.passwords):
        raise InputError(f"{access.passwords} has no user. Add one with `entrainlab password {access.passwords} USER`.")
    served = _find_all(paths, results)
    port = _free_port(port, access.address)

    import pandas as pd
    import panel as pn
    from threadpoolctl import threadpool_limits

    from entrainlab.dashboards.app import App

    def session() -> Any:
        # Bokeh takes the session's document apart after this callback, so the release comes a moment later.
        pn.state.on_session_destroyed(lambda _: server.io_loop.call_later(1, release_memory))
        return App(served, pn.state.location, read_only).page()

    server = make_server(session, port, access)
    # Pages work on many small tables, for which Arrow's strings take twice as long.
    pd.set_option("mode.string_storage", "python")
    # All that is imported stays, so collections need not look through it in the middle of a redraw.
    gc.freeze()
    logging.getLogger("asyncio").addFilter(_is_news)
    server.start()
    print(f"The dashboards are at {access.url(port)} (Ctrl+C stops them)", flush=True)
    if show:
        server.io_loop.run_in_executor(None, webbrowser.open, access.url(port))
    with threadpool_limits(1), contextlib.suppress(KeyboardInterrupt):
        server.io_loop.start()
    server.unlisten()


def make_server(session: Callable[[], Any], port: int, access: Access) -> Any:
    """A guarded Panel server, bound but not started, that calls ``session`` for each browser tab."""
    from panel.io.server import get_server

    from entrainlab.dashboards.access.gate import guard_routes
    from entrainlab.dashboards.access.login import Logins, PasswordLogin
    from entrainlab.dashboards.access.oauth import make_oauth_login

    login = make_oauth_login(access.oauth) if access.oauth else PasswordLogin
    logins = Logins(access, port) if access.passwords or access.oauth else None
    options: dict[str, Any] = {
        "prefix": access.prefix,
        "use_xheaders": True,
        "sign_sessions": True,
        "secret_key": secrets.token_bytes(32),
        # Bokeh would copy these into the page, where scripts could read the login's cookie.
        "include_cookies": [],
        "include_headers": [],
    }
    if logins:
        options["auth_provider"] = logins
    try:
        server = get_server({"/": session}, port, access.address, title="entrainlab", **options)
    except OSError as error:
        raise _port_error(port, access.address, error) from error
    application = server._tornado
    application.settings["cookie_secret"] = logins.secret if logins else secrets.token_urlsafe(32)
    guard_routes(application, access, logins, login)
    # The guard has checked the origin by then, and unlike Bokeh's list it copes with a tunnel's port.
    application.websocket_origins.add("*")
    return server


def _find_all(paths: Sequence[Path], results: Path | None) -> list[Served]:
    """Each path must have a run, or be a study that can be given one."""
    if not paths:
        raise InputError("Give a study file or a results folder to serve.")
    if results and len(paths) > 1:
        raise InputError("--results goes with one study file. Give the others' results folders as paths.")
    served = list(dict.fromkeys(find_served(path, results) for path in paths))
    for each in served:
        if each.study is None:
            open_run(each.results)
        elif each.results.is_file():
            raise InputError(f"{each.results} is a file. Give --results the folder of the study's runs.")
        elif not (each.results.exists() and list_runs(each.results)):
            read_study(each.study)
    return served


def _is_news(record: logging.LogRecord) -> bool:
    """A tab that closes while it is being updated is no error."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "WebSocketClosedError")


def _free_port(port: int, address: str = LOOPBACK) -> int:
    """``port`` if it is free, or any free one for 0. A busy one is reported before the slow imports."""
    if not 0 <= port <= 65535:
        raise InputError(f"There is no port {port}. Give --port a number from 0 to 65535.")
    try:
        with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
            if os.name != "nt":
                # As the server does, so that a port just given up counts as free.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((address, port))
            return int(probe.getsockname()[1])
    except OSError as error:
        raise _port_error(port, address, error) from error


def _port_error(port: int, address: str, error: OSError) -> InputError:
    check = "" if address == LOOPBACK else f" Check too that {address} is this computer's address."
    return InputError(
        f"Cannot serve on port {port} ({error.strerror}). Choose another with --port, or 0 for any.{check}"
    )
