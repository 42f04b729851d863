"""Handing memory back to the system once sessions have closed."""

import contextlib
import ctypes
import gc
import sys


def release_memory() -> None:
    """Free what closed sessions held. The allocators would otherwise keep it for the process."""
    import pyarrow

    gc.collect()
    pyarrow.default_memory_pool().release_unused()
    if sys.platform == "linux":
        # Only the GNU C library has this function.
        with contextlib.suppress(OSError, AttributeError):
            ctypes.CDLL("libc.so.6").malloc_trim(0)
