"""Time `pavecast plan` on Minnesota, and every scenario on copies of it: 100,000 sections.

A project that has already been run with a programme may be named, in place of a fresh run.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.memory import peak_gb
from benchmarks.projects import BUILT, planned_minnesota
from pavecast import open_release
from pavecast.base.warehouse import Warehouse
from pavecast.plan.build import build_programme, read_brief
from pavecast.settings import load_settings

SECTIONS = 100_000
BY_SECTION = (
    "sections",
    "surveys",
    "works",
    "jobs",
    "cycles",
    "annual_traffic",
    "cycle_features",
    "observations",
    "lifetimes",
)


def pavecast(*arguments: object) -> str:
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    subprocess.run([sys.executable, "-m", "pavecast", *map(str, arguments)], check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return f"{time.perf_counter() - started:.1f} s, {cpu:.1f} s of CPU"


def copied(source: Path, folder: Path) -> None:
    """Each copy has sections and sites of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    with Warehouse(source) as db:
        db.execute(
            "CREATE TABLE copies AS SELECT section_id, copy FROM sections, range(100) AS _(copy) "
            f"ORDER BY copy, section_id LIMIT {SECTIONS}"
        )
        for table in BY_SECTION:
            ids = [
                name for name in ("section_id", "cycle_id", "site_id") if name in db.columns(table)
            ]
            renamed = ", ".join(f"copy || '_' || {table}.{name} AS {name}" for name in ids)
            query = (
                f"SELECT {table}.* REPLACE ({renamed}) FROM {table} JOIN copies USING (section_id)"
            )
            db.save_query(f"FROM ({query}) ORDER BY section_id", folder / f"{table}.parquet")
        db.save(["measures"], folder)


def large(project_folder: Path, folder: Path, search: bool) -> None:
    project, release = load_settings(project_folder), open_release(project_folder)
    network = project.settings.networks["minnesota"]
    count = release.manifest.networks["minnesota"].tables["sections"]
    budget = {"budget": network.programme.budget * SECTIONS / count}
    brief = read_brief(
        network.programme.model_copy(update=budget), network.treatments, project.path
    )
    models = {name: model.file for name, model in release.models["minnesota"].items()}

    started, cpu = time.perf_counter(), time.process_time()
    with Warehouse(folder) as db:
        tables = build_programme(db, models, network.forecast, brief, search)
    print(
        f"{SECTIONS:,} sections, {'with' if search else 'without'} the searches: "
        f"{time.perf_counter() - started:.0f} s, {time.process_time() - cpu:.0f} s of CPU, "
        f"{peak_gb():.1f} GB, gap {tables['programme_scenarios']['gap_pct'][0]}%",
        flush=True,
    )


def main() -> None:
    if sys.argv[1:]:
        folder = Path(sys.argv[1])
    else:
        folder = planned_minnesota(BUILT / "programme")
        pavecast("run", folder)

    print(f"pavecast plan: {pavecast('plan', folder)}", flush=True)
    copied(open_release(folder).path / "networks" / "minnesota", BUILT / "programme_large")
    for search in (False, True):
        large(folder, BUILT / "programme_large", search)


if __name__ == "__main__":
    main()
