"""Messages and progress bars."""

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console

# Under an ASCII locale, "µV" is printed with an escape instead of stopping the command.
for _stream in (sys.stdout, sys.stderr):
    if isinstance(_stream, io.TextIOWrapper):
        _stream.reconfigure(errors="backslashreplace")

# Users' names and paths are never markup, and a path must not be broken across lines.
out = Console(markup=False, highlight=False, soft_wrap=True, emoji=False)
err = Console(markup=False, highlight=False, soft_wrap=True, emoji=False, stderr=True)


def warn(message: str) -> None:
    err.print(f"Warning: {message}", style="yellow")


def fail(message: str) -> None:
    err.print(f"Error: {message}", style="red")


@contextmanager
def progress_bars() -> Iterator[Callable[[str, int, int], None]]:
    """A function that shows a bar for each task; in a log file, a line at every tenth."""
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    bars: dict[str, TaskID] = {}
    tenths: dict[str, int] = {}

    with Progress(*columns, console=err, disable=not err.is_terminal) as progress:

        def show(task: str, done: int, total: int) -> None:
            if task not in bars:
                bars[task] = progress.add_task(task)
            progress.update(bars[task], completed=done, total=total)
            tenth = 10 * done // max(total, 1)
            if not err.is_terminal and tenths.get(task) != tenth and (total > 1 or done):
                tenths[task] = tenth
                err.print(f"{task} {done}/{total}")

        yield show
