"""CPU time to simulate a linear network, to read it, and of that, to lay its rows over sections."""

import argparse
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from benchmarks.memory import peak_gb
from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import ingest
from pavecast.ingest.raw.linear.locate import locate
from pavecast.simulate.networks import simulate
from pavecast_contracts.layouts import Source
from pavecast_contracts.linear import LinearSettings


def report(step: str, started: float) -> None:
    print(f"{step:32}{time.process_time() - started:7.1f} s CPU{peak_gb():7.2f} GB peak so far")


def timed_locate(db: Warehouse, settings: LinearSettings) -> None:
    started = time.process_time()
    locate(db, settings)
    report("linear referencing", started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sections", type=int, default=100_000)
    parser.add_argument("--memory-limit", help="DuckDB's, such as 4GB")
    arguments = parser.parse_args()

    print(f"{arguments.sections:,} simulated WSDOT-like sections, 17 yearly surveys")
    with tempfile.TemporaryDirectory() as name:
        extracts, scratch = Path(name) / "extracts", Path(name) / "scratch"
        started = time.process_time()
        simulate("wsdot", extracts, arguments.sections, seed=1)
        report("simulating and writing CSV", started)

        started = time.process_time()
        with (
            Warehouse(memory_limit=arguments.memory_limit, scratch=scratch) as db,
            patch("pavecast.ingest.raw.placing.locate", timed_locate),
        ):
            ingest(db, Source(layout="wsdot"), extracts)
        report("reading, with linear referencing", started)


if __name__ == "__main__":
    main()
