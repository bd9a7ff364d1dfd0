"""Tune a process of pavecast's own for the work that it does. A library's host is left alone."""

import ctypes
import gc
import platform

# The numbers of glibc's `mallopt`, each with our value in bytes.
_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3
_MALLOC = {_TRIM_THRESHOLD: 256 << 20, _TOP_PAD: 16 << 20, _MMAP_THRESHOLD: 32 << 20}


def tune_process() -> None:
    # Dagster and Great Expectations leave a million objects for each full collection to walk.
    gc.set_threshold(50_000)

    # glibc would give each large array's pages back, and have the next array fault them in again.
    if platform.libc_ver()[0] == "glibc":
        for option, value in _MALLOC.items():
            ctypes.CDLL(None).mallopt(option, value)
