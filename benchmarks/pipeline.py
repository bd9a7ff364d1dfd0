"""Time whole runs, stage by stage: `python -m benchmarks.pipeline [CASE ...]`.

A case is `commands`, `ltpp`, `dask`, or the number of sections in a simulated state.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import duckdb

from benchmarks.projects import DATA
from tests.pipeline.orchestration.servers import free_port, python_server, wait_until

LTPP = DATA / "ltpp"


def pavecast(*arguments: object) -> tuple[float, float]:
    """A command's seconds and peak gigabytes."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "pavecast", *map(str, arguments)]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            output.seek(0)
            raise SystemExit(output.read().decode())
    unit = 1 if sys.platform == "darwin" else 1024
    return time.perf_counter() - started, usage.ru_maxrss * unit / 1e9


def timed_run(project: Path) -> float:
    seconds, peak = pavecast("run", project)
    records = sorted(project.glob(".work/*/*/step.json"), key=lambda path: path.stat().st_mtime)
    stages = {path.parent.name.split("-")[0]: json.loads(path.read_text()) for path in records}
    for name, record in stages.items():
        print(f"  {name:32}{record['seconds']:7.1f} s  {record['report']['note']}")

    rest = seconds - sum(record["seconds"] for record in stages.values())
    report = next(project.glob("releases/*/report.html")).stat().st_size / 1e6
    print(f"  {'start-up, release and report':32}{rest:7.1f} s  report of {report:.1f} MB")
    print(f"  {'all':32}{seconds:7.1f} s  peak {peak:.2f} GB")
    print(f"  {'again, nothing changed':32}{pavecast('run', project)[0]:7.1f} s")
    return seconds


def simulated_state(folder: Path, sections: int) -> None:
    pavecast("simulate", folder / "extracts", "--layout", "wsdot", "--sections", sections)
    pavecast("init", folder, "--extracts", folder / "extracts")


def state(folder: Path, sections: int) -> None:
    simulated_state(folder, sections)
    files = sorted((folder / "extracts").glob("*.csv"))
    size = sum(path.stat().st_size for path in files) / 1e6
    print(f"Simulated state: {sections:,} sections, {size:,.0f} MB of CSV")
    seconds = timed_run(folder)

    started = time.perf_counter()
    with duckdb.connect() as db:
        for number, path in enumerate(files):
            db.execute(f"CREATE TABLE t{number} AS FROM read_csv(?)", [str(path)])
    loading = time.perf_counter() - started
    print(f"  DuckDB only loading the files: {loading:.1f} s; the run is {seconds / loading:.0f}x")


def ltpp(folder: Path) -> None:
    if not LTPP.is_dir():
        print(f"LTPP: the files are not at {LTPP}")
        return
    print("The national LTPP files")
    pavecast("init", folder, "--extracts", LTPP)
    timed_run(folder)


def commands(folder: Path) -> None:
    print(f"demo    {pavecast('demo', folder)[0]:6.2f} s")
    for arguments in (["--help"], ["query", folder, "FROM models"], ["run", folder]):
        print(f"{arguments[0]:8}{min(pavecast(*arguments)[0] for _ in range(3)):6.2f} s")


def dask(folder: Path) -> None:
    for sections in (20_000, 100_000):
        beside_dask(folder / str(sections), sections)


def beside_dask(folder: Path, sections: int) -> None:
    for name in ("alone", "cluster"):
        simulated_state(folder / name, sections)
    alone, _ = pavecast("run", folder / "alone")

    port, log = free_port(), folder / "scheduler.log"
    address = f"tcp://127.0.0.1:{port}"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as servers:
        servers.enter_context(python_server(log, "dask", "scheduler", "--port", port, *loopback))
        workers = ["dask", "worker", address, "--nworkers", 2, "--nthreads", 1, *loopback]
        servers.enter_context(python_server(folder / "workers.log", *workers))
        wait_until(lambda: log.read_text().count("Register worker") == 2, log)
        cluster, _ = pavecast("run", folder / "cluster", "--dask", address)
    print(
        f"{sections:,} simulated sections: one process {alone:.0f} s, two workers {cluster:.0f} s"
    )


def main() -> None:
    named = {"commands": commands, "ltpp": ltpp, "dask": dask}
    for case in sys.argv[1:] or ["commands", "ltpp", "100000"]:
        with tempfile.TemporaryDirectory() as folder:
            if case in named:
                named[case](Path(folder))
            else:
                state(Path(folder), int(case))


if __name__ == "__main__":
    main()
