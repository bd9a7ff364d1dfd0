"""Settle which measures a network has, and store them with its inputs as `measures`."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from pavecast.base.errors import ExtractError
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.targets import Target
from pavecast_contracts.dictionary import RESERVED
from pavecast_contracts.layouts import Source, declared_columns
from pavecast_contracts.measures import BUILT_IN, GIVE_WAY, Index, Measure
from pavecast_contracts.tables import MEASURES, SECTIONS, TABLES

# Up to this share of an index's values may be slips that lie far off its scale.
_STRAY_SHARE = 0.02

_SCHEMA = pa.schema(
    dict.fromkeys(("measure", "label", "unit"), pa.string())
    | dict.fromkeys(("best", "worst", "trigger"), pa.float64())
    | dict.fromkeys(("classes", "scale_from"), pa.string())
)


def settle_measures(
    ledger: Ledger, source: Source, targets: Mapping[str, Mapping[str, Target]]
) -> dict[str, Measure]:
    """Ours, those declared, and the models' indices. `targets` are those of each staged table."""
    surveyed, declared = targets["surveys"], source.declared_measures()
    _require_columns(declared.keys() - set(MEASURES), surveyed)

    measures = dict(BUILT_IN)
    for name in GIVE_WAY:
        if name in surveyed and not surveyed[name].limits:
            _note_own_scale(ledger, measures.pop(name))
        elif name not in surveyed and any(name in targets[table] for table in TABLES):
            del measures[name]
    measures |= declared

    for name, index in source.indices().items():
        if name not in measures:
            measures |= _undeclared(ledger, name, index)
        elif index.trigger is not None and not (
            name in declared and source.measures[name].trigger is not None
        ):
            measures[name] = replace(measures[name], trigger=index.trigger)

    for measure in measures.values():
        if measure.classes and measure.name in surveyed:
            _round_to_classes(ledger.db, measure)

    store_measures(ledger.db, measures.values())
    return measures


def store_measures(db: Warehouse, measures: Iterable[Measure]) -> None:
    rows = [
        vars(measure)
        | {
            "measure": measure.name,
            "classes": json.dumps(dict(measure.classes), ensure_ascii=False)
            if measure.classes
            else None,
        }
        for measure in measures
    ]
    db.put("measures", pa.Table.from_pylist(rows, _SCHEMA))


def with_shown_scale(db: Warehouse, table: str, measure: Measure) -> Measure:
    """On the range that its values show, less any few that lie far off, and past its trigger."""
    column = identifier(measure.name)
    found = db.execute(
        f"SELECT {column} AS shown, count(*) AS cells FROM {table} WHERE {column} IS NOT NULL "
        "GROUP BY 1 ORDER BY 1"
    ).fetchnumpy()
    if not len(found["shown"]):
        return measure

    # On this side of zero, wear raises the value.
    sign = -1.0 if measure.falling else 1.0
    lowest, highest = _without_strays(np.asarray(found["shown"]), np.asarray(found["cells"]))
    best, worst = sorted((sign * lowest, sign * highest))

    if measure.trigger is not None:
        best = min(best, sign * measure.trigger)
        if worst <= sign * measure.trigger:
            worst = best + 1.5 * (sign * measure.trigger - best)
            if measure.falling and min(lowest, measure.trigger) >= 0:
                worst = min(worst, 0.0)
    if worst == best:
        worst += 1
    return replace(measure, best=sign * best + 0.0, worst=sign * worst + 0.0)


def _without_strays(values: np.ndarray, cells: np.ndarray) -> tuple[float, float]:
    """A stray lies farther from the bulk of the values than the bulk is wide."""
    shares = np.cumsum(cells) / cells.sum()
    low, high = np.searchsorted(shares, [_STRAY_SHARE, 1 - _STRAY_SHARE])
    if high - low < 2:
        return float(values[0]), float(values[-1])

    while high + 1 < len(values) and values[high + 1] - values[high] <= values[high] - values[low]:
        high += 1
    while low > 0 and values[low] - values[low - 1] <= values[high] - values[low]:
        low -= 1
    return float(values[low]), float(values[high])


def _undeclared(ledger: Ledger, name: str, index: Index) -> dict[str, Measure]:
    """The measure that a model's `index` stands for, if the surveys have numbers for it."""
    db = ledger.db
    unprefixed = name.removeprefix("surveys_")
    further = db.columns("merged_surveys").keys() - declared_columns("surveys").keys()
    if unprefixed in RESERVED & further and name not in further | RESERVED:
        db.execute(f"ALTER TABLE merged_surveys RENAME {unprefixed} TO {name}")

    kind = db.columns("merged_surveys").get(name)
    if kind is None or name in {*RESERVED, *SECTIONS.names}:
        return {}
    if kind != "DOUBLE":
        ledger.note(
            "index_in_words",
            "warning",
            f"A model follows {name}, but most of its values are not numbers.",
            f"If they are classes, list them, best first, as measures.{name}.classes.",
            table="surveys",
            column=name,
        )
        return {}

    falling = name != "transverse_crack_count" if index.falling is None else index.falling
    bare = Measure(name, name, float(falling), float(not falling), index.trigger)
    return {name: with_shown_scale(db, "merged_surveys", replace(bare, scale_from="surveys"))}


def _require_columns(names: set[str], surveyed: Mapping[str, Target]) -> None:
    if missing := sorted(names - surveyed.keys()):
        raise ExtractError(
            f"measures.{missing[0]} is declared, but the surveys have no such column: they have "
            f"{', '.join(surveyed)}. Correct the name, or map it under tables.surveys.columns."
        )


def _note_own_scale(ledger: Ledger, ours: Measure) -> None:
    low, high = ours.limits
    ledger.note(
        "own_scale",
        "warning",
        f"The surveys' {ours.name} is not a number from {low:g} to {high:g}, as pavecast's is. It "
        "is kept as the agency's own column.",
        f"If it is pavecast's, give its `unit`, `scale` or `missing` codes. If not, give its scale "
        f"under measures.{ours.name}.",
        table="surveys",
        column=ours.name,
    )


def _round_to_classes(db: Warehouse, measure: Measure) -> None:
    """A mean of repeats, or of pieces of a section, takes the nearest class; on a tie the worse."""
    column, beyond = identifier(measure.name), ">" if measure.falling else "<"
    numbers = [number for _, number in measure.classes]
    nearest = " ".join(
        f"WHEN {column} {beyond} {(better + worse) / 2!r}::DOUBLE THEN {better!r}::DOUBLE"
        for better, worse in pairwise(numbers)
    )
    db.execute(
        f"UPDATE merged_surveys SET {column} = CASE {nearest} ELSE {numbers[-1]!r}::DOUBLE END "
        f"WHERE {column} IS NOT NULL"
    )
