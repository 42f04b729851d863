"""Slow work in a process of its own, where it cannot hold up the server and can be stopped at once."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

from entrainlab.analyses.errors import InputError

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Job:
    """Starts ``work(progress)``. Once ``finished``, it has a ``value`` or an ``error``."""

    def __init__(self, work: Callable[..., Any]) -> None:
        self.steps = (0, 0)
        self.value: Any = None
        self.error = ""
        self.finished = threading.Event()
        request = pickle.dumps(work)
        # -P keeps a user's own files, such as a random.py in the working folder, from being imported.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        threading.Thread(target=self._listen, args=(request,), daemon=True).start()

    def cancel(self) -> None:
        self._process.kill()

    def _listen(self, request: bytes) -> None:
        try:
            with self._process as process:
                assert process.stdin and process.stdout
                process.stdin.write(request)
                process.stdin.close()
                while (message := pickle.load(process.stdout))[0] == "steps":
                    self.steps = message[1]
                setattr(self, *message)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.error = "The computation stopped before its end. The server's terminal may say why."
        finally:
            self.finished.set()


def _work() -> None:
    """The other end of a `Job`. If the server has gone, the next message fails and ends the process."""
    pipe, sys.stdout = sys.stdout.buffer, sys.stderr

    def send(kind: str, content: Any) -> None:
        pipe.write(pickle.dumps((kind, content)))
        pipe.flush()

    if hasattr(os, "nice"):
        os.nice(5)
    try:
        send("value", pickle.load(sys.stdin.buffer)(lambda done, total: send("steps", (done, total))))
    except InputError as error:
        send("error", str(error))


if __name__ == "__main__":
    with contextlib.suppress(BrokenPipeError, EOFError, KeyboardInterrupt):
        _work()
