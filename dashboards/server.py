"""Serving the dashboards on this computer."""

import contextlib
import gc
import logging
import os
import socket
import webbrowser
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from entrainlab.analyses.errors import InputError
from entrainlab.analyses.results.run import open_run

__all__ = ["serve"]

_LOOPBACK = "127.0.0.1"


def serve(paths: Sequence[Path], *, port: int = 5006, show: bool = False) -> None:
    """Serve the runs of study files or results folders, until interrupted.

    Only this computer can connect. Port 0 takes any free port; ``show`` opens a browser.
    """
    if not paths:
        raise InputError("Give a study file or a results folder to serve.")
    for path in paths:
        open_run(path)
    port = _free_port(port)

    import pandas as pd
    import panel as pn
    from threadpoolctl import threadpool_limits

    from entrainlab.dashboards.app import App

    # Pages work on many small tables, for which Arrow's strings take twice as long.
    pd.set_option("mode.string_storage", "python")
    # All that is imported stays, so collections need not look through it in the middle of a redraw.
    gc.freeze()

    def session() -> Any:
        return App(paths, pn.state.location).page()

    origins = [f"localhost:{port}", f"{_LOOPBACK}:{port}"]
    try:
        server = pn.io.server.get_server(
            {"/": session}, port, _LOOPBACK, origins, title="entrainlab", start=False, show=False
        )
    except OSError as error:
        raise _port_error(port, error) from error
    logging.getLogger("asyncio").addFilter(_is_news)
    server.start()
    url = f"http://localhost:{port}/"
    print(f"The dashboards are at {url} (Ctrl+C stops them)", flush=True)
    if show:
        server.io_loop.run_in_executor(None, webbrowser.open, url)
    with threadpool_limits(1), contextlib.suppress(KeyboardInterrupt):
        server.io_loop.start()
    server.unlisten()


def _is_news(record: logging.LogRecord) -> bool:
    """A tab that closes while it is being updated is no error."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "WebSocketClosedError")


def _free_port(port: int) -> int:
    """``port`` if it is free, or any free one for 0. The allowed origins need it before the server starts."""
    if not 0 <= port <= 65535:
        raise InputError(f"There is no port {port}. Give --port a number from 0 to 65535.")
    with socket.socket() as probe:
        if os.name != "nt":
            # As the server does, so that a port just given up counts as free.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_LOOPBACK, port))
        except OSError as error:
            raise _port_error(port, error) from error
        return int(probe.getsockname()[1])


def _port_error(port: int, error: OSError) -> InputError:
    return InputError(f"Cannot serve on port {port} ({error.strerror}). Choose another with --port, or 0 for any.")
