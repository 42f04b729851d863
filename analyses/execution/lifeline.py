"""Ending a kernel or a worker once the process that started it is gone. Run as a module, this is such a kernel."""

import os
import sys
import threading
import time

_POLL = 0.2


def follow_parent(parent: int) -> None:
    """Exit as soon as the process ``parent`` is no longer this one's parent, even if that is already so."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL)
        os._exit(1)

    # On Windows an orphan keeps its parent's id, and a launcher may stand between the two.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    # The kernel's own watch can miss a parent that dies while it starts.
    follow_parent(int(sys.argv.pop(1)))
    from ipykernel import kernelapp

    kernelapp.launch_new_instance()
