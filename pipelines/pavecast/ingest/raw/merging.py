"""From staged rows to one row for each key, in a way that no order of rows or files can change."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.ingest.raw.ledger import Ledger
from pavecast.ingest.raw.staging import BOOKKEEPING
from pavecast_contracts.mapping import LOCATION, TableMapping
from pavecast_contracts.tables import TABLES

# Decimal sums, unlike floating-point ones, come out the same in any order.
_TOTAL = "sum(({})::DECIMAL(38, 12))::DOUBLE"
_WEIGHTED = _TOTAL.format("{0} * _weight")
_WEIGHTS = _TOTAL.format("if({0} IS NULL, 0, _weight)")
_MEAN = "if(min({0}) = max({0}), min({0}), " + f"round({_WEIGHTED} / {_WEIGHTS}, 9))"
_RULES = {"mean": _MEAN, "sum": _TOTAL, "min": "min({})", "max": "max({})"}
_BY_TYPE = {"DOUBLE": _MEAN, "BOOLEAN": "bool_or({})"}
_HEAVIEST = "arg_min({0}, (-_weight, {0}))"


def count_repeats(db: Warehouse, table: str, rows: str) -> None:
    """Enter each staged row as kept, or as merged into an earlier one of the same key and place."""
    if not db.count(rows):
        return

    columns = db.columns(rows)
    places = [f"if(section_id IS NULL, {name}, NULL)" for name in LOCATION if name in columns]
    db.run_script(
        __package__,
        "count_repeats.sql",
        table=literal(table),
        staged=identifier(rows),
        identity=", ".join([_listed(key_of(table)), *places]),
    )


def merge_repeats(
    ledger: Ledger, table: str, entries: Sequence[TableMapping], is_located: bool = False
) -> None:
    """Replace `staged_<table>` by `merged_<table>`."""
    db, key = ledger.db, key_of(table)
    staged, merged = identifier(f"staged_{table}"), identifier(f"merged_{table}")
    repeats = "SELECT sum(merged) FROM placed WHERE table_name = ?"
    if not db.count(f"staged_{table}") or not (is_located or db.value(repeats, [table])):
        db.execute(f"ALTER TABLE {staged} RENAME TO {merged}")
        return

    types = db.columns(f"staged_{table}")
    values = [name for name in types if name not in (*BOOKKEEPING, *key)]
    rules = {
        name: case.merge
        for entry in entries
        for name, cases in entry.columns.items()
        for case in cases
        if case.merge
    }

    aggregates = []
    for name in values:
        rule = rules.get(name)
        applies = rule in ("min", "max") or (rule and types[name] == "DOUBLE")
        template = _RULES[rule] if rule and applies else _BY_TYPE.get(types[name], _HEAVIEST)
        aggregates.append(f"{template.format(identifier(name))} AS {identifier(name)}")

    # A survey's runs differ as a matter of course, and so do pieces laid over one section.
    compared = (
        [] if table == "surveys" or is_located else [name for name in values if name not in rules]
    )
    differing = [
        f"if(min({identifier(name)}) <> max({identifier(name)}), {literal(name)}, NULL)"
        for name in compared
        if name != "date_precision" and not (name in LOCATION and table != "sections")
    ]

    filters = []
    if any(entry.prefer_highest or entry.prefer_lowest for entry in entries):
        filters.append(f"_rank IS NOT DISTINCT FROM max(_rank) OVER ({_over(key, '_entry')})")
    if "sum" in rules.values():
        order = _listed([*values, "_record"])
        once = f"row_number() OVER ({_over(key, '_rank', '_part')} ORDER BY {order}) = 1"
        filters.append(f"(_part IS NULL OR {once})")

    db.run_script(
        __package__,
        "merge_repeats.sql",
        staged=staged,
        merged=merged,
        key=_listed(key),
        same_key=" AND ".join(
            f"staged.{name} IS NOT DISTINCT FROM repeated.{name}" for name in key
        ),
        columns=_listed([*key, *values]),
        merged_columns=", ".join([_listed(key), *aggregates]),
        differing=f"coalesce({', '.join([*differing, 'NULL::VARCHAR'])})",
        qualify=f"QUALIFY {' AND '.join(filters)}" if filters else "",
    )
    _note_disagreements(ledger, table, key)


def _note_disagreements(ledger: Ledger, table: str, key: Sequence[str]) -> None:
    fields = ", ".join(f"{name} := {name}" for name in key)
    rows = ledger.db.execute(
        f"SELECT _differing, count(*), min(struct_pack({fields}), 5) "
        "FROM combined WHERE _differing IS NOT NULL GROUP BY 1"
    ).fetchall()
    ledger.db.execute("DROP TABLE combined")

    for column, count, examples in rows:
        ledger.note(
            "repeats_disagree",
            "warning",
            f"In {table}, rows with the same {' and '.join(key)} differ in {column} "
            f"({count:,} times). Numbers are averaged; of other values the lowest is kept.",
            "Remove the wrong rows, or choose with `where`, `prefer_highest` or `merge`.",
            table=table,
            column=column,
            rows=count,
            total=ledger.db.count(f"merged_{table}"),
            examples=examples,
        )


def key_of(table: str) -> tuple[str, ...]:
    return TABLES[table].key if table in TABLES else ("key",)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(identifier, names))


def _over(key: Sequence[str], *more: str) -> str:
    return f"PARTITION BY {_listed([*key, *more])}"
