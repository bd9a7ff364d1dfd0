"""Small projects for tests of the whole pipeline, and a way to call the command line in-process."""

import io
import json
import shutil
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import duckdb

from pavecast.cli.main import main

NO_HISTORY = "retention.runs = 0\n"

TINY = {
    "sections.csv": """\
section_id,pavement_type,constructed_date,length_km
0101,asphalt,2000-01-01,1
101,asphalt,2000-01-01,1
old,asphalt,,1
""",
    "works.csv": """\
section_id,work_date,work_type,thickness_mm
0101,2005-06-01,maintenance,
0101,2010-01-01,overlay,50
""",
    "surveys.csv": """\
section_id,survey_date,alligator_pct,iri_m_km
0101,2002-01-01,0,1.01
0101,2004-01-01,2,1.12
0101,2006-01-01,8,1.23
0101,2008-01-01,12,1.34
0101,2012-01-01,0,0.85
0101,2014-01-01,1,0.96
101,2003-01-01,10,1.57
old,2003-01-01,0,2.08
""",
    # 2003 is missing for 0101, between two years of 100,000.
    "traffic.csv": "section_id,year,esal\n"
    + "".join(f"0101,{year},100000\n" for year in range(2000, 2010) if year != 2003)
    + "".join(f"0101,{year},200000\n" for year in range(2010, 2015))
    + "".join(f"101,{year},50000\n" for year in range(2000, 2004)),
}


@dataclass
class Result:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def pavecast(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            return Result(stop.code or 0, out.getvalue(), err.getvalue())
    raise AssertionError("the command did not exit")


def rows(folder, sql, *options):
    result = pavecast("query", folder, sql, "--format", "json", *options)
    assert result.code == 0, result.err
    return [tuple(row.values()) for row in result.json]


def tiny_project(folder, networks=("north",)):
    if not (folder / "pavecast.toml").exists():
        # Recording a run in Dagster's history takes longer than a tiny run itself.
        folder.mkdir(parents=True, exist_ok=True)
        append(folder / "pavecast.toml", NO_HISTORY)
    for network in networks:
        (folder / network).mkdir(parents=True)
        for name, text in TINY.items():
            (folder / network / name).write_text(text)
        append(folder / "pavecast.toml", f'[networks.{network}]\nextracts = "{network}"\n')
    return folder


def append(path, text):
    with path.open("a") as file:
        file.write(text)


def set_retention(folder, **settings):
    path = folder / "pavecast.toml"
    lines = "".join(f"retention.{key} = {value}\n" for key, value in settings.items())
    path.write_text(path.read_text().replace(NO_HISTORY, lines))


def add_survey(folder, number=0, network="north"):
    append(folder / network / "surveys.csv", f"old,{2004 + number}-01-01,0,{2.11 + number / 50}\n")


def latest(folder):
    return (folder / "releases" / "LATEST").read_text().strip()


def shown_release(folder):
    """What a plain DuckDB client finds in `pavecast.duckdb`."""
    with duckdb.connect(folder / "pavecast.duckdb", read_only=True) as db:
        return db.execute("SELECT release_id FROM current_release").fetchone()[0]


def another_release(folder, number=2):
    """A held copy of the first release, which is quicker to make than a run."""
    first, second = latest(folder), f"{number:04d}-20300101T000000Z"
    path = shutil.copytree(folder / "releases" / first, folder / "releases" / second)
    manifest = json.loads((path / "manifest.json").read_text())
    (path / "manifest.json").unlink()
    changes = {"id": second, "previous": first, "concerns": ["Planted."]}
    (path / "manifest.json").write_text(json.dumps(manifest | changes))
    return second


def steps_run(result):
    """The steps that a run computed, from its progress lines."""
    lines = (line.split(": ") for line in result.err.splitlines() if line.endswith(" s)"))
    return {(parts[0], parts[1]) for parts in lines if parts[0] != "release"}
