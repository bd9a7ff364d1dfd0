"""Time the reading of a large `plain` extract, beside DuckDB merely loading the same files.

python -m benchmarks.ingest [SECTIONS] [--memory-limit 4GB]
"""

import argparse
import tempfile
import time
from pathlib import Path

from benchmarks.memory import peak_gb
from pavecast.base.warehouse import Warehouse, file_literal, literal
from pavecast.ingest.raw.ingest import ingest
from pavecast_contracts.layouts import Source

YEARS = 17

_YEARLY = """
    FROM range({sections}) AS sections(n), range(2008, 2008 + {years}) AS years(year)
"""
_TABLES = {
    "sections": """
        SELECT 'S' || n AS section_id, 'R' || n // 500 AS route, n % 500 * 0.2 AS begin_km,
            n % 500 * 0.2 + 0.2 AS end_km, 'asphalt' AS pavement_type
        FROM range({sections}) AS sections(n)
    """,
    "surveys": """
        SELECT 'S' || n AS section_id, make_date(year, 5, 1) + (n % 120)::INT AS survey_date,
            round(0.8 + 2 * random(), 3) AS iri_m_km,
            round(greatest(30 * random() - 15, 0), 1) AS alligator_pct,
            round(greatest(80 * random() - 30, 0), 1) AS longitudinal_pct,
            round(12 * random(), 1) AS rut_mm, round(50 + 50 * random(), 1) AS pci
    """
    + _YEARLY,
    "works": """
        SELECT 'S' || n AS section_id, make_date(2000 + n % 20, 8, 1) AS work_date,
            'overlay' AS work_type, 40 + n % 50 AS thickness_mm
        FROM range({sections}) AS sections(n)
    """,
    "traffic": """
        SELECT 'S' || n AS section_id, year, (1e6 * random())::INT AS esal,
            (5e4 * random())::INT AS aadt, round(25 * random(), 1) AS truck_pct
    """
    + _YEARLY,
    "climate": """
        SELECT 'S' || n AS section_id, year, round(20 + 10 * random(), 1) AS max_temp_c,
            round(-10 * random(), 1) AS min_temp_c, (1500 * random())::INT AS precipitation_mm
    """
    + _YEARLY,
}


def write_extract(folder: Path, sections: int) -> None:
    with Warehouse(threads=1, memory_limit="300MB") as db:
        db.execute("SELECT setseed(0)")
        for table, query in _TABLES.items():
            rows = query.format(sections=sections, years=YEARS)
            db.execute(f"COPY ({rows}) TO {literal(str(folder / f'{table}.csv'))}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", type=int, nargs="?", default=100_000)
    parser.add_argument("--memory-limit")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory() as name:
        folder, scratch = Path(name, "extracts"), Path(name, "scratch")
        folder.mkdir()
        write_extract(folder, arguments.sections)

        with Warehouse(memory_limit=arguments.memory_limit, scratch=scratch) as db:
            start = time.process_time()
            ingest(db, Source(), folder)
            reading = time.process_time() - start
            rows = db.value("SELECT sum(rows_read) FROM row_counts")
        peak = peak_gb()

        with Warehouse(memory_limit=arguments.memory_limit, scratch=scratch) as db:
            start = time.process_time()
            for path in folder.iterdir():
                db.execute(f"CREATE TABLE {path.stem} AS FROM read_csv({file_literal(path)})")
            loading = time.process_time() - start

    print(f"{rows:,} rows: ingest {reading:.1f} s of CPU, peak {peak:.1f} GB")
    print(f"DuckDB loading the same files: {loading:.1f} s of CPU ({reading / loading:.1f} times)")


if __name__ == "__main__":
    main()
