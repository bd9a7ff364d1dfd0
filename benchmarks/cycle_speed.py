"""CPU time and peak memory of cycles, features and quality on a simulated state."""

import argparse
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path

from benchmarks.memory import peak_gb
from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles import build as cycles
from pavecast.history.features import build as features
from pavecast.history.validation import ValidationSettings
from pavecast.quality import assess
from pavecast.quality.settings import QualitySettings
from pavecast.simulate.networks import draw_network
from pavecast_contracts.tables import TABLES

STEPS = ("cycles", "features", "quality")


def write_inputs(folder: Path, sections: int) -> None:
    with Warehouse() as db:
        draw_network("wsdot", sections, seed=1).load(db)
        db.save(TABLES, folder)


def run_step(step: str, folder: Path, memory_limit: str | None) -> tuple[float, float]:
    """Run one step from Parquet to Parquet; give its CPU seconds and its peak memory in GB."""
    started = time.process_time()
    with Warehouse(folder, memory_limit=memory_limit, scratch=folder / "scratch") as db:
        if step == "cycles":
            cycles.build_cycles(db, Rules(), ValidationSettings())
            db.save(cycles.OUTPUTS, folder)
        elif step == "features":
            features.build_features(db, Rules())
            db.save(features.OUTPUTS, folder)
        else:
            assess.assess_quality(db, QualitySettings(), Rules(), date.today())
            db.save(assess.OUTPUTS, folder)

    return time.process_time() - started, peak_gb()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", type=int, default=100_000)
    parser.add_argument("--memory-limit", help="DuckDB's, such as 4GB")
    arguments = parser.parse_args()

    # A process for each step, so that each peak is its own.
    pool = ProcessPoolExecutor(1, mp_context=get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as name, pool:
        pool.submit(write_inputs, Path(name), arguments.sections).result()
        print(f"{arguments.sections:,} simulated sections, 17 yearly surveys")
        for step in STEPS:
            seconds, peak = pool.submit(run_step, step, Path(name), arguments.memory_limit).result()
            print(f"{step:10}{seconds:7.1f} s CPU{peak:7.2f} GB")


if __name__ == "__main__":
    main()
