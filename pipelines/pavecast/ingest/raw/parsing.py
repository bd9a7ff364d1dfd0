"""Take a column's distinct texts through a mapping's steps, and give them their type."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pavecast.ingest.extracts.sheet import GEOMETRY
from pavecast.ingest.raw import codes
from pavecast.ingest.raw.conventions import Contents
from pavecast.ingest.raw.dates import Parsed, parse_date, without_time
from pavecast.ingest.raw.numbers import parse_numbers
from pavecast.ingest.raw.targets import Target
from pavecast_contracts.mapping import ColumnMapping

DATED = pa.struct({"date": pa.date32(), "precision": pa.string()})
ARROW_TYPES = {
    "VARCHAR": pa.string(),
    "DOUBLE": pa.float64(),
    "INTEGER": pa.int32(),
    "BOOLEAN": pa.bool_(),
    "DATE": DATED,
}


@dataclass(frozen=True)
class Texts:
    """Cells as text. `index` is their column's position, if they come straight from one."""

    cells: pa.DictionaryArray
    header: str
    index: int | None = None


def parse(
    texts: Texts,
    case: ColumnMapping,
    target: Target,
    contents: Contents,
    lookups: Mapping[str, pa.Table],
    unit: str | None,
) -> tuple[pa.Array, codes.Reasons]:
    """The value of each distinct text, and the reason for each that has none but should."""
    reasons: codes.Reasons = {}
    values = _recode(texts.cells.dictionary, case, target, contents, lookups, reasons)

    # What a constant or a map gives is written in the settings' conventions, not the file's.
    index = None if case.map is not None or case.lookup else texts.index

    if target.is_geometry:
        from pavecast.ingest.raw.geometry.positions import to_lon_lat

        stated = contents.feed.sheet.crs if texts.header == GEOMETRY else None
        return to_lon_lat(values, texts.header, stated or case.crs, case.axes, reasons), reasons
    if target.type == "DATE":
        return _dates(values, case.format, contents, index, reasons), reasons
    if target.type == "INTEGER":
        return _years(values, case.format, contents, index, reasons), reasons
    if target.words:
        refusal = f"not one of the classes {', '.join(dict(target.words))}; `map` can translate it"
        meaning = codes.mapped(dict(target.words), None, refusal)
        return codes.each(values, meaning, reasons).cast(pa.float64()), reasons
    if target.type == "DOUBLE":
        numbers, unparsed = parse_numbers(values, partial(contents.decimal_mark, index), unit)
        return pa.array(numbers, from_pandas=True), reasons | unparsed

    if target.type == "BOOLEAN":
        meaning = codes.mapped(codes.BOOLEANS, None, "not true, false, yes, no, 1 or 0")
        return codes.each(values, meaning, reasons).cast(pa.bool_()), reasons
    if target.values:
        refusal = f"not one of {', '.join(target.values)}; `map` can translate it"
        meaning = codes.mapped({value: value for value in target.values}, None, refusal)
        return codes.each(values, meaning, reasons), reasons
    return values, reasons


def _recode(
    texts: pa.Array,
    case: ColumnMapping,
    target: Target,
    contents: Contents,
    lookups: Mapping[str, pa.Table],
    reasons: codes.Reasons,
) -> pa.Array:
    if target.is_key:
        blanks, missing = [""], case.missing
    else:
        is_free_text = target.type == "VARCHAR" and not target.values
        blanks = list(codes.BLANK_TEXTS if is_free_text else codes.BLANK_VALUES)
        missing = [*case.missing, *(contents.feed.entry.missing if case.from_ else ())]

    listed = {code.lower() for code in (*(case.map or ()), *dict(target.words))}
    texts = codes.blanked(texts, [blank for blank in blanks if blank not in listed], missing)

    if target.is_key:
        texts = codes.intact_keys(texts, reasons)
    if case.pattern:
        texts = codes.each(texts, codes.part_of(case.pattern), reasons)
    if case.step:
        texts = codes.each(texts, codes.rounded_down(case.step), reasons)
    if case.pad:
        texts = codes.each(texts, codes.padded(case.pad), reasons)
    if case.lookup:
        texts = _look_up(texts, case.lookup, lookups.get(case.lookup), reasons)
    if case.map is not None:
        meaning = codes.mapped(case.map, case.otherwise, "a code that `map` does not list")
        texts = codes.each(texts, meaning, reasons)
    return texts


def _look_up(
    texts: pa.Array, name: str, table: pa.Table | None, reasons: codes.Reasons
) -> pa.Array:
    if table is None:
        reason, found = f"no file gives the lookup {name}", pa.nulls(len(texts), pa.int32())
        values = pa.array([], pa.string())
    else:
        reason, found = f"not in the lookup {name}", pc.index_in(texts, table["key"])
        values = table["value"].combine_chunks()

    unknown = np.asarray(texts.is_valid()) & np.asarray(found.is_null())
    reasons.update(dict.fromkeys(np.flatnonzero(unknown).tolist(), reason))
    return values.take(found)


def _dates(
    texts: pa.Array,
    format: str | None,
    contents: Contents,
    index: int | None,
    reasons: codes.Reasons,
) -> pa.Array:
    days = (texts if format and ":" in format else without_time(texts)).dictionary_encode()
    order = partial(contents.date_order, index)

    parsed: list[Parsed | None] = []
    refused = {}
    for position, text in enumerate(days.dictionary.to_pylist()):
        try:
            parsed.append(parse_date(text, format, order))
        except ValueError as error:
            parsed.append(None)
            refused[position] = str(error)

    positions = days.indices.fill_null(-1).to_numpy()
    for row in np.flatnonzero(np.isin(positions, list(refused))).tolist():
        reasons[row] = refused[positions[row]]
    return pa.array(parsed, DATED).take(days.indices)


def _years(
    texts: pa.Array,
    format: str | None,
    contents: Contents,
    index: int | None,
    reasons: codes.Reasons,
) -> pa.Array:
    """A year may be written as a number, even as 2,019, or as a date within it."""
    numbers, _ = parse_numbers(texts, lambda text: "," if "." in text else ".")
    is_number = (numbers == np.round(numbers)) & (numbers < 10_000) & (format is None)

    dates = _dates(pc.if_else(is_number, None, texts), format, contents, index, reasons)
    years = pc.year(pc.struct_field(dates, "date")).cast(pa.float64())
    return pc.if_else(is_number, numbers, years)
