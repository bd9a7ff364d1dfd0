"""Time the reading of one survey of simulated streets, in state-plane feet, from each GIS format.

python -m benchmarks.gis [SECTIONS]
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import ingest
from pavecast_contracts.layouts import Source

VERTICES = 10
DRIVERS = {"shp": "ESRI Shapefile", "gpkg": "GPKG", "gdb": "OpenFileGDB", "geojson": "GeoJSON"}
SOURCE = Source.model_validate({"tables": {"surveys": {"columns": {"survey_date": "year"}}}})


def write_layer(path: Path, sections: int) -> None:
    random = np.random.default_rng(0)
    starts = random.uniform((600_000, 2_800_000), (800_000, 3_000_000), (sections, 1, 2))
    lines = shapely.linestrings(starts + random.uniform(0, 50, (sections, VERTICES, 2)).cumsum(1))
    fields = {
        "section_id": np.array([f"S{number}" for number in range(sections)], dtype=object),
        "year": np.full(sections, 2020, dtype=np.int32),
        "pci": random.uniform(0, 100, sections).round(1),
    }
    pyogrio.raw.write(
        path,
        shapely.to_wkb(lines),
        list(fields.values()),
        list(fields),
        driver=DRIVERS[path.suffix[1:]],
        geometry_type="LineString",
        crs="EPSG:2249",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", type=int, nargs="?", default=100_000)
    sections = parser.parse_args().sections

    for suffix in DRIVERS:
        with tempfile.TemporaryDirectory() as folder, Warehouse() as db:
            write_layer(Path(folder, f"surveys.{suffix}"), sections)
            start = time.process_time()
            ingest(db, SOURCE, Path(folder))
            seconds = time.process_time() - start
            length_km = db.value("SELECT sum(length_km) FROM sections")
        print(f"{suffix}: {sections:,} sections, {length_km:,.1f} km, {seconds:.1f} s of CPU")


if __name__ == "__main__":
    main()
