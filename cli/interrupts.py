"""Stopping a long command tidily."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from entrainlab.cli.console import fail

_STOPS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def interruptible(advice: str) -> Iterator[None]:
    """On Ctrl+C, `kill` or a closed terminal, let the block clear up, and exit with ``advice``."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        # A second signal must not cut the clearing up short.
        if len(received) == 1:
            raise KeyboardInterrupt

    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    # A signal that is ignored, as under nohup, stays so.
    before = {each: signal.signal(each, interrupt) for each in stops if signal.getsignal(each) != signal.SIG_IGN}
    try:
        yield
    except KeyboardInterrupt:
        fail(f"Interrupted. {advice}")
        raise typer.Exit(128 + (received[0] if received else signal.SIGINT)) from None
    finally:
        for each, handler in before.items():
            signal.signal(each, handler)
