"""Peak memory, in the same unit for every benchmark."""

import resource
import sys

_RSS_BYTES = 1 if sys.platform == "darwin" else 1024


def peak_gb() -> float:
    """The most that this process has held so far, in 10**9 bytes."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _RSS_BYTES / 1e9
