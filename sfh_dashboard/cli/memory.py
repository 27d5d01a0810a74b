"""Keeping down the memory of a long fit."""

import ctypes
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


def return_freed_arrays() -> None:
    """Have freed arrays of over 2 MB go back to the system, for the rest of this process.

    glibc would keep those of up to 32 MB for the thread that made them, which adds a quarter to a pool's memory.
    """
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 2_000_000)
        mallopt(_M_TRIM_THRESHOLD, 8_000_000)
