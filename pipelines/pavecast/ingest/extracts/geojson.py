"""Read GeoJSON, also with one feature a line, and the JSON in which Esri's servers answer.

Python's own parser reads it, so a link in it is only text.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.ingest.extracts import wkt
from pavecast.ingest.extracts.decoding import open_text
from pavecast.ingest.extracts.discovery import ExtractFile
from pavecast.ingest.extracts.limits import MAX_JSON_BYTES, check_columns, check_size
from pavecast.ingest.extracts.records import BLOCK_ROWS, Run, column_of, sheet_of_records
from pavecast.ingest.extracts.sheet import GEOMETRY, Sheet, Unread

Feature = dict[str, Any]

_HEAD_BYTES = 1 << 20
_BETWEEN = re.compile(r"[\s\x1e]*")

# A map server stops at one of these unless it is asked for the next page.
_PAGE_SIZES = (1_000, 2_000)


def open_geojson(file: ExtractFile, encoding: str | None) -> Sheet | Unread:
    with file.open() as stream:
        head = stream.read(_HEAD_BYTES).replace(b"\0", b"")
    if file.suffix == ".json" and not re.search(rb'"features"\s*:\s*\[\s*\{|"Feature(Co|")', head):
        return Unread(file, None, "JSON, but not GeoJSON")
    check_size(file.label, file.size, file.size, MAX_JSON_BYTES)

    documents = list(_documents(file, encoding))
    features = [feature for document in documents for feature in _features(file, document)]
    if not features:
        raise ExtractError(f"{file.label} holds no features. Export it again, or remove it.")

    columns = _columns(file, features)
    cells, count = list(columns.values()), len(features)

    def column(start: int, index: int) -> pa.Array:
        return cells[index].slice(start, BLOCK_ROWS)

    def runs() -> Iterator[Run]:
        for start in range(0, count, BLOCK_ROWS):
            yield min(BLOCK_ROWS, count - start), partial(column, start)

    sheet = sheet_of_records(file, list(columns), runs, crs=_crs(documents[0]))
    if count in _PAGE_SIZES or _says_there_is_more(documents[-1]):
        sheet.doubts["cut_off"] = (
            f"{file.label} ends after {count:,} features, as a map server's first page does, so "
            "it was probably cut off.",
            "Check that the other pages are among the extracts, or download the whole layer.",
        )
    return sheet


def _documents(file: ExtractFile, encoding: str | None) -> Iterator[Any]:
    with open_text(file, encoding) as reader:
        text = reader.read(file.size)

    decoder, position = json.JSONDecoder(object_hook=_compact, strict=False), 0
    while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, gap.end())
        except (ValueError, RecursionError) as error:
            is_cut = text.count("{") > text.count("}")
            cause = "it is cut off" if is_cut else error
            raise ExtractError(
                f"{file.label} cannot be read as GeoJSON ({cause}). Copy or export it again."
            ) from None
        yield document


def _compact(item: dict[str, Any]) -> dict[str, Any]:
    """As WKT, a feature's geometry takes a fraction of the memory of its lists of numbers."""
    if "geometry" in item and ("attributes" in item or item.get("type") == "Feature"):
        item[GEOMETRY] = wkt.from_json(item.pop("geometry"))
    return item


def _features(file: ExtractFile, document: Any) -> list[Feature]:
    features = document.get("features", [document]) if isinstance(document, dict) else document
    if not isinstance(features, list) or not all(map(_is_feature, features)):
        raise ExtractError(
            f"{file.label} is JSON, but not a collection of features. Export it again as GeoJSON."
        )
    return features


def _is_feature(item: Any) -> bool:
    return (
        isinstance(item, dict)
        and ("attributes" in item or item.get("type") == "Feature")
        and isinstance(_properties(item), dict)
    )


def _properties(feature: Feature) -> Any:
    return feature.get("properties") or feature.get("attributes") or {}


def _columns(file: ExtractFile, features: list[Feature]) -> dict[str, pa.Array]:
    rows = list(map(_properties, features))
    names = dict.fromkeys(name for row in rows for name in row)
    check_columns(file.label, len(names))
    columns = {name: column_of([row.get(name) for row in rows]) for name in names}

    # A feature's own id usually repeats one of its properties.
    ids = column_of([feature.get("id") for feature in features])
    is_new = "id" not in map(str.lower, names) and not any(map(ids.equals, columns.values()))
    if is_new and ids.null_count < len(ids):
        columns["id"] = ids

    columns[GEOMETRY] = column_of([feature.get(GEOMETRY) for feature in features])
    return columns


def _crs(document: Any) -> str | None:
    """Standard GeoJSON is in degrees. Older files name a system, and Esri's give its number."""
    stated = document if isinstance(document, dict) else {}
    reference = stated.get("spatialReference")
    if isinstance(reference, dict):
        code = reference.get("latestWkid") or reference.get("wkid")
        if isinstance(code, int):
            return f"{'EPSG' if code < 32_768 else 'ESRI'}:{code}"
        return str(reference["wkt"]) if "wkt" in reference else None

    named = re.search(r"(EPSG|ESRI)(?:[:/][\d.]*)?[:/](\d+)", str(stated.get("crs")).upper())
    return f"{named[1]}:{named[2]}" if named else None


def _says_there_is_more(document: Any) -> bool:
    places = [document, document.get("properties")] if isinstance(document, dict) else []
    return any(isinstance(one, dict) and one.get("exceededTransferLimit") for one in places)
