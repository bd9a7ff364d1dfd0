"""What the speed benchmarks share: timing, running a peer in R, and printing the comparison."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

REPEATS = 3
MAX_GROWTH = 13  # in time, for ten times the rows

# For R. Threads of its BLAS that spin while they wait would count as the peer's CPU time.
ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Timing:
    """A fit's best CPU time, and the numbers by which its answer is compared."""

    name: str
    seconds: float
    answer: Mapping[str, ArrayLike]


def time_python(
    name: str, fit: Callable[[], Any], answer: Callable[[Any], Mapping[str, ArrayLike]]
) -> Timing:
    """Time `fit` on one thread; `answer` picks the numbers to compare from its result."""
    seconds = []
    with threadpool_limits(1):
        for _ in range(REPEATS):
            started = time.process_time()
            result = fit()
            seconds.append(time.process_time() - started)
    return Timing(name, min(seconds), answer(result))


def time_r(name: str, package: str, frame: pd.DataFrame, fit: str, answer: str) -> Timing | None:
    """Time the R expression `fit` on `data`; `answer` is an R list made from its result, `fit`.

    Says so, and returns None, where R or the package is missing.
    """
    if not _has_r(package):
        print(f"{name}: not run, because R with the packages {package} and jsonlite is missing.")
        return None

    script = f"""
        suppressMessages(library({package}))
        data <- read.csv("data.csv")
        seconds <- Inf
        for (attempt in seq_len({REPEATS})) {{
            used <- system.time(fit <- {{ {fit} }})
            seconds <- min(seconds, used[["user.self"]] + used[["sys.self"]])
        }}
        jsonlite::write_json(list(seconds = seconds, answer = {answer}), "out.json", digits = NA)
    """
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        frame.to_csv(folder / "data.csv", index=False)
        (folder / "peer.R").write_text(script, encoding="utf-8")
        subprocess.run(["Rscript", "peer.R"], cwd=folder, env=os.environ | ONE_THREAD, check=True)
        result = json.loads((folder / "out.json").read_text(encoding="utf-8"))
    return Timing(name, result["seconds"][0], result["answer"])


def _has_r(package: str) -> bool:
    if shutil.which("Rscript") is None:
        return False
    probe = ["Rscript", "-e", f"library({package}); library(jsonlite)"]
    return subprocess.run(probe, capture_output=True, check=False).returncode == 0


def disagreement(ours: Timing, peer: Timing) -> float:
    """The largest difference in what the peer reports, relative to each array's largest value."""
    gaps = []
    for key, values in peer.answer.items():
        theirs = np.ravel(np.asarray(values, dtype=float))
        gaps.append(np.abs(np.ravel(ours.answer[key]) - theirs).max() / np.abs(theirs).max())
    return float(np.max(gaps))


def compare(
    title: str,
    ours: Timing,
    peers: Sequence[Timing | None],
    target: float,
    tolerance: float = 1e-5,
) -> None:
    """Print the times and ratios. Answers that disagree stop the benchmark."""
    present = [peer for peer in peers if peer is not None]
    print(f"\n{title}\n  {ours.name:<24}{ours.seconds:8.3f} s")
    for peer in present:
        gap = disagreement(ours, peer)
        ratio = peer.seconds / ours.seconds
        print(f"  {peer.name:<24}{peer.seconds:8.3f} s {ratio:7.1f} times ours; gap {gap:.0e}")
        if not gap <= tolerance:
            raise SystemExit(f"{peer.name} disagrees by {gap:.1e}, more than {tolerance:.0e}.")

    if present:
        ratio = min(peer.seconds for peer in present) / ours.seconds
        verdict = "met" if ratio >= target else "MISSED"
        print(f"  {ratio:.1f} times faster than the fastest peer run; target {target:g}: {verdict}")


def compare_growth(small: Timing, large: Timing) -> None:
    """Print what ten times the rows cost."""
    ratio = large.seconds / small.seconds
    verdict = "met" if ratio <= MAX_GROWTH else "MISSED"
    print(
        f"  Ten times the rows: {large.seconds:.3f} s, {ratio:.1f} times the time; "
        f"target at most {MAX_GROWTH}: {verdict}"
    )
