"""The size of the page, and the CPU time that Chromium takes to open it and to answer.

python -m benchmarks.explore [PROJECT]

By default the project is Minnesota's, with a ten-year plan. Drawing is in software. Times are those
of the page's own thread, which other work on the machine does not stretch. Minnesota's files have
no geometry, so its page is timed again with made-up lines.
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import shapely
from playwright.sync_api import sync_playwright

from benchmarks.projects import BUILT, planned_minnesota
from pavecast import open_release
from pavecast.explore.page import write_page
from pavecast.orchestration.refresh import refresh

REPEATS = 7
ACTIONS = {
    "Move the slider": "byId('year').value = state.network.base_year + turn; "
    "byId('year').oninput()",
    "Choose a road": "byId('rows').tBodies[0].rows[turn].click()",
    "Search": "byId('search').value = turn % 2 ? '1' : ''; byId('search').oninput()",
}
_DRAWN = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def time_page(path: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def used() -> float:
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "ThreadTime")

        start = time.perf_counter()
        page.goto(path.as_uri())
        page.wait_for_selector("#rows tbody tr")
        print(f"Open: {used():.2f} s; {time.perf_counter() - start:.2f} s by the clock")
        while page.evaluate("state.network.waiting.length"):
            page.wait_for_timeout(100)

        for name, action in ACTIONS.items():
            seconds = []
            for turn in range(REPEATS):
                before = used()
                page.evaluate(f"(turn) => {{ {action}; return {_DRAWN}; }}", turn)
                seconds.append(used() - before)
            print(f"{name}: median {1000 * median(seconds):.0f} ms, most {1000 * max(seconds):.0f}")


def with_lines(release: Path, copy: Path) -> Path:
    """Copy a release, and lay its sections end to end on wandering roads, 12 points to each."""
    path = shutil.copytree(release, copy) / "networks/minnesota/sections.parquet"
    sections, random = pd.read_parquet(path, dtype_backend="pyarrow"), np.random.default_rng(1)

    lines = np.empty(len(sections), object)
    for rows in sections.groupby("route", dropna=False).indices.values():
        heading = random.uniform(0, 2 * np.pi) + random.normal(0, 0.1, 12 * len(rows)).cumsum()
        steps = 0.0015 * np.column_stack([np.cos(heading), np.sin(heading)])
        points = random.uniform((-96, 44), (-92, 48)) + steps.cumsum(axis=0)
        lines[rows] = shapely.linestrings(points.reshape(-1, 12, 2))

    path.unlink()
    sections.assign(geometry=shapely.to_wkt(lines)).to_parquet(path)
    return copy


def measure(label: str, project: Path) -> None:
    with tempfile.TemporaryDirectory() as folder, open_release(project) as release:
        path, start = Path(folder) / "page.html", time.process_time()
        write_page(release, path)
        print(
            f"{label}, {release.db.count('sections'):,} sections: "
            f"{path.stat().st_size / 1e6:.1f} MB, "
            f"written in {time.process_time() - start:.1f} s of CPU"
        )
        time_page(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", nargs="?", type=Path)
    if project := parser.parse_args().project:
        measure(str(project), project)
        return

    project = planned_minnesota(BUILT / "programme")
    summary = refresh(project, accept=True)
    if summary.exit_code:
        raise SystemExit(f"The run of {project} failed: {summary.error}")

    measure("As strip charts", project)
    with tempfile.TemporaryDirectory() as folder, open_release(project) as release:
        measure("As a map", with_lines(release.path, Path(folder) / release.id))


if __name__ == "__main__":
    main()
