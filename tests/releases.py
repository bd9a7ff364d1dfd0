"""Releases made by editing another's tables, which is far quicker than a run."""

import json
import shutil

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from tests.projects import latest

# The first sections of route 1 take these names, in order, and the route takes the first.
AWKWARD = ["</script><b>", "=1+1", "a'); DROP", "<r>x</r>", "http://a.b/ é", "0012"]
TREATMENT = "<i>mill</i>"
REASON = "=HYPERLINK(1) <img src=x>"


def release_of(project):
    return project / "releases" / latest(project)


def awkward_project(demo, folder):
    """Routes 1 and 2 of the demo's `mto`. The plan treats `=1+1` in 2027 and `0012` in 2029."""
    source = release_of(demo)
    release = folder / "releases" / source.name
    shutil.copytree(
        source, release, ignore=shutil.ignore_patterns("wsdot", "ltpp", "programme*", "treatment_*")
    )
    shutil.copy(demo / "releases" / "LATEST", folder / "releases")
    (folder / "pavecast.toml").write_text('[networks.mto]\nextracts = "extracts"\n')

    db = duckdb.connect()
    db.register("sections", pq.read_table(release / "networks/mto/sections.parquet"))
    db.execute(
        "CREATE TABLE names AS SELECT section_id AS old, "
        "coalesce($1[row_number() OVER (ORDER BY route, begin_km)], section_id) AS new "
        "FROM sections WHERE route IN ('1', '2')",
        [AWKWARD],
    )
    for path in release.rglob("*.parquet"):
        rows = pq.read_table(path)
        db.register("rows", rows)
        if "network" in rows.column_names:
            pq.write_table(db.sql("FROM rows WHERE network = 'mto'").to_arrow_table(), path)
        elif "section_id" in rows.column_names:
            replaced = "new AS section_id"
            if "route" in rows.column_names:
                replaced += f", replace(route, '1', '{AWKWARD[0]}') AS route"
            renamed = db.sql(
                f"SELECT rows.* REPLACE ({replaced}) FROM rows "
                "JOIN names ON section_id = old ORDER BY ALL"
            )
            pq.write_table(renamed.to_arrow_table(), path)

    _plant_a_plan(folder)
    return folder


def _plant_a_plan(project):
    work = {"scenario": "budget", "treatment": TREATMENT, "benefit": 1.0, "reason": REASON}
    plant(
        project,
        "programme",
        [
            work | {"section_id": "=1+1", "project_id": "p1", "year": 2027, "cost": 123_456.0},
            work | {"section_id": "0012", "project_id": "p2", "year": 2029, "cost": 50_000.0},
        ],
    )
    money = {"scenario": "budget", "budget": 200_000.0, "spent": 0.0, "backlog": 9e6}
    money |= {"treated_km": 8.04672, "backlog_km": 16.09344}
    plant(project, "programme_years", [money | {"year": year} for year in range(2026, 2031)])

    after = {"scenario": "budget", "section_id": "=1+1", "measure": "pci", "mean": 91.26}
    plant(project, "programme_forecasts", [after | {"year": year} for year in range(2027, 2031)])

    outlook = pq.read_table(release_of(project) / "networks/mto/network_outlook.parquet")
    better = {"scenario": "budget", "poor_pct": 4.2, "poor_lower_pct": 3.0, "poor_upper_pct": 6.0}
    plant(project, "programme_outlook", [row | better for row in outlook.to_pylist()])


def plant(project, view, rows):
    """Write a view of `mto`, and list in the manifest whatever files the release then has."""
    release = release_of(project)
    table = rows if isinstance(rows, pa.Table) else pa.Table.from_pylist(rows)
    pq.write_table(table, release / f"networks/mto/{view}.parquet")

    manifest = json.loads((release / "manifest.json").read_text())
    files = (path.relative_to(release).as_posix() for path in release.rglob("*.*"))
    manifest["files"] = {name: manifest["files"].get(name, "") for name in sorted(files)}
    manifest["networks"] = {"mto": manifest["networks"]["mto"]}
    (release / "manifest.json").write_text(json.dumps(manifest))


def edited(project, folder, **queries):
    """A copy in which each named view is what a query makes of its `rows`."""
    shutil.copytree(project, folder)
    for view, query in queries.items():
        db = duckdb.connect()
        db.register("rows", pq.read_table(release_of(folder) / f"networks/mto/{view}.parquet"))
        plant(folder, view, db.sql(query).to_arrow_table())
    return folder
