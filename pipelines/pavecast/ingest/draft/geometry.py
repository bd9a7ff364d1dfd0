"""Find a sheet's geometry, by what its cells hold, and try reading it."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from pavecast.ingest.draft.guesses import Guess
from pavecast.ingest.draft.samples import Page, Sample
from pavecast.ingest.extracts.sheet import GEOMETRY

_TRIED_ROWS = 200
_SHAPE = re.compile(
    r"(?i)(srid=\d+;)?(multi)?(point|linestring|polygon) ?z?m? ?\(|0[01]0[0-9a-f]{39}"
    r'|\{.*"(coordinates|paths|rings)"|\[\s*\[\s*[-\d\[]'
)
_PAIR = re.compile(r"[(\[]?-?\d+\.\d+[,; ]+-?\d+\.\d+[)\]]?")
_AXES = ("x|lon|long|lng|longitude|easting|xcoord", "y|lat|latitude|northing|ycoord")
_ENDS = ("begin|beg|from|start", "end|to")


def guess_geometry(page: Page) -> Guess | None:
    """The grounds give the place on Earth, which is the easiest thing for a user to check."""
    import shapely

    if not (samples := _origins(page)):
        return None
    headers = [sample.header for sample in samples]
    mapping: dict[str, Any] = {"join": headers, "separator": " "}
    guess = Guess({"from": headers[0]} if len(headers) == 1 else mapping)

    shapes, reasons = _tried(page)
    drawn = shapes[~shapely.is_missing(shapes)]
    if len(drawn) <= len(reasons):
        guess.withhold(reasons[0] if reasons else "it has no values")
        return guess

    east, north = np.median(shapely.get_coordinates(drawn), axis=0)
    place = f"{abs(north):.2f} {'NS'[int(north < 0)]}, {abs(east):.2f} {'EW'[int(east < 0)]}"
    guess.grounds.append(f"the geometry, which lies near {place}")
    return guess


def drawn_lengths_km(page: Page) -> np.ndarray:
    """For each row, the length of its geometry if that was tried, or else 0."""
    lengths = np.zeros(page.size)
    if _origins(page):
        from pavecast.ingest.raw.geometry.measuring import lengths_km

        lengths[:: _step(page)] = lengths_km(_tried(page)[0])
    return lengths


def _step(page: Page) -> int:
    return page.size // _TRIED_ROWS + 1


@lru_cache(maxsize=1)
def _tried(page: Page) -> tuple[np.ndarray, list[str]]:
    import shapely

    from pavecast.ingest.raw.geometry.positions import to_lon_lat

    samples = _origins(page)
    rows = zip(*(sample.rows[:: _step(page)] for sample in samples), strict=True)
    cells = [" ".join(row) if all(isinstance(cell, str) for cell in row) else None for row in rows]

    reasons: dict[int, str] = {}
    header = " + ".join(sample.header for sample in samples)
    crs = page.sheet.crs if header == GEOMETRY else None
    texts = to_lon_lat(pa.array(cells, pa.string()), header, crs, None, reasons)
    return shapely.from_wkt(texts.to_numpy(zero_copy_only=False)), list(reasons.values())


def _origins(page: Page) -> list[Sample]:
    """Shapes come before a pair of ends, and those before a point."""
    samples = [sample for sample in page.samples if len(sample.texts) and not sample.years]

    def holds(sample: Sample, pattern: re.Pattern[str]) -> bool:
        return all(map(pattern.match, sample.texts[:3].to_pylist()))

    def first_number_named(pattern: str) -> Sample | None:
        return next((one for one in samples if one.is_named(pattern) and one.is_numeric), None)

    def coordinates(*ends: str) -> list[Sample]:
        names = [f"({end})({axis})|({axis})({end})" for end in ends for axis in _AXES]
        found = [first_number_named(name) for name in names]
        return [sample for sample in found if sample] if all(found) else []

    shapes = [sample for sample in samples if sample.header == GEOMETRY or holds(sample, _SHAPE)]
    shapes.sort(key=lambda sample: (sample.header != GEOMETRY, -len(sample.texts[0].as_py())))
    points = [sample for sample in samples if holds(sample, _PAIR)]
    return shapes[:1] or coordinates(*_ENDS) or coordinates("|gps|point|mid") or points[:1]
