"""Time whole runs, stage by stage: `python -m benchmarks.pipeline [CASE ...] [--beside COMMIT]`.

A case is `commands`, `ltpp`, the number of sections in a simulated state, or `dask:SECTIONS` or
`year:SECTIONS`. With `--beside`, an earlier commit's code does the same work straight afterwards.
"""

import argparse
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import psutil

from benchmarks.projects import DATA, ROOT
from tests.servers import dask_cluster

LTPP = DATA / "ltpp"
SOURCE_ROOTS = ("pipelines", "models", "data_contracts")
SHARED_STAGES = (
    "inputs",
    "contracts",
    "cycles",
    "features",
    "quality",
    "earlier_years",
    "forecasts",
)


@dataclass(frozen=True)
class Code:
    label: str
    root: Path

    def pavecast(self, *arguments: object) -> tuple[float, float]:
        """A command's seconds, and the peak gigabytes of all its processes together."""
        paths = os.pathsep.join(str(self.root / name) for name in SOURCE_ROOTS)
        command = [sys.executable, "-P", "-m", "pavecast", *map(str, arguments)]
        started, peak = time.perf_counter(), 0
        with tempfile.TemporaryFile() as output:
            process = psutil.Popen(
                command, stdout=output, stderr=output, env=os.environ | {"PYTHONPATH": paths}
            )
            while process.poll() is None:
                with suppress(psutil.Error):
                    family = [process, *process.children()]
                    peak = max(peak, sum(each.memory_info().rss for each in family))
                with suppress(psutil.TimeoutExpired):
                    process.wait(0.1)
            if process.returncode:
                output.seek(0)
                raise SystemExit(output.read().decode())
        return time.perf_counter() - started, peak / 1e9


NOW = Code("this code", ROOT)


def code_of(commit: str, folder: Path) -> Code:
    archive = folder / "code.tar"
    subprocess.run(["git", "archive", "-o", archive, commit, *SOURCE_ROOTS], cwd=ROOT, check=True)
    with tarfile.open(archive) as files:
        files.extractall(folder, filter="data")
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder], check=True)
    return Code(commit, folder)


def new_project(folder: Path, layout: str, extracts: Path, resources: str = "") -> Path:
    folder.mkdir()
    network = f"[networks.roads]\nlayout = '{layout}'\nextracts = '{extracts}'\n"
    simulated = "simulated = true\n" * (extracts != LTPP)
    (folder / "pavecast.toml").write_text(f"[resources]\n{resources}\n{network}{simulated}")
    return folder


def timed_run(code: Code, project: Path) -> float:
    seconds, peak = code.pavecast("run", project)
    print(f"  {code.label}: {seconds:.1f} s, peak {peak:.2f} GB")
    print_stages(project)
    print(f"    again, nothing changed: {code.pavecast('run', project)[0]:.1f} s")
    return seconds


def print_stages(project: Path) -> None:
    stages = Counter[str]()
    for path in sorted(project.glob(".work/*/*/step.json"), key=lambda each: each.stat().st_mtime):
        name = path.parent.name.split("-")[0]
        models = "backtests" if name.endswith("_backtests") else "models"
        stages[name if name in SHARED_STAGES else models] += json.loads(path.read_text())["seconds"]
    print("    " + ", ".join(f"{name} {each:.1f}" for name, each in stages.items()))


def simulated(folder: Path, sections: int) -> Path:
    extracts = folder / "extracts"
    NOW.pavecast("simulate", extracts, "--layout", "wsdot", "--sections", sections)
    size = sum(path.stat().st_size for path in extracts.glob("*.csv")) / 1e6
    print(f"Simulated state: {sections:,} sections, {size:,.0f} MB of CSV")
    return extracts


def state(folder: Path, codes: list[Code], sections: int) -> None:
    extracts, started = simulated(folder, sections), time.perf_counter()
    with duckdb.connect() as db:
        for number, path in enumerate(extracts.glob("*.csv")):
            db.execute(f"CREATE TABLE t{number} AS FROM read_csv(?)", [str(path)])
    print(f"  DuckDB only loading the files: {time.perf_counter() - started:.1f} s")
    for code in codes:
        timed_run(code, new_project(folder / code.label, "wsdot", extracts))


def ltpp(folder: Path, codes: list[Code]) -> None:
    print("The national LTPP files" if LTPP.is_dir() else f"LTPP: the files are not at {LTPP}")
    for code in codes if LTPP.is_dir() else ():
        timed_run(code, new_project(folder / code.label, "ltpp", LTPP))


def commands(folder: Path, codes: list[Code]) -> None:
    extracts = simulated(folder, 100)
    for code in codes:
        demo, small = folder / f"demo {code.label}", folder / code.label
        new_project(small, "wsdot", extracts)
        queries = [["query", demo, "FROM models"], ["run", demo]]
        for arguments in (["demo", demo], ["check", small], ["--help"], *queries):
            print(f"  {code.label}: {arguments[0]:8}{code.pavecast(*arguments)[0]:6.1f} s")


def year(folder: Path, codes: list[Code], sections: int) -> None:
    """Publish all but the surveys of the last year, and then add them."""
    extracts = simulated(folder, sections)
    last, aside = max(extracts.glob("condition_*.csv")), folder / "aside"
    for code in codes:
        project = new_project(folder / code.label, "wsdot", extracts)
        last.rename(aside)
        fresh, _ = code.pavecast("run", project)
        aside.rename(last)
        added, _ = code.pavecast("run", project)
        print(f"  {code.label}: {fresh:.0f} s without {last.name}, and {added:.0f} s to add it")
        print_stages(project)


def dask(folder: Path, codes: list[Code], sections: int) -> None:
    """DuckDB has one thread too, so that a worker stands for a machine of one core."""
    extracts = simulated(folder, sections)
    for count in (1, 2):
        project = new_project(folder / str(count), "wsdot", extracts, "threads = 1")
        with dask_cluster(project, workers=count) as address:
            seconds, _ = NOW.pavecast("run", project, "--dask", address)
        print(f"  {count} of one thread: {seconds:.0f} s")
        print_stages(project)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=["commands", "ltpp", "100000"])
    parser.add_argument("--beside", metavar="COMMIT")
    options = parser.parse_args()

    named = {"commands": commands, "ltpp": ltpp, "state": state, "year": year, "dask": dask}
    with tempfile.TemporaryDirectory() as old:
        codes = [NOW, code_of(options.beside, Path(old))] if options.beside else [NOW]
        for case in options.cases:
            name, *sizes = (f"state:{case}" if case.isdigit() else case).split(":")
            with tempfile.TemporaryDirectory() as folder:
                named[name](Path(folder), codes, *map(int, sizes))


if __name__ == "__main__":
    main()
