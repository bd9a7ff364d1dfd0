"""A private, in-memory DuckDB in which one step works. Steps exchange tables as Parquet files."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import TYPE_CHECKING, Any, Self

import duckdb

if TYPE_CHECKING:
    import pandas as pd

Parameters = Sequence[Any] | Mapping[str, Any] | None

# A statement with one of these words may ask about every view.
_CATALOGUE = {"show", "information_schema", "duckdb_views", "duckdb_columns"}


def identifier(name: str) -> str:
    """Quote a table or column name for SQL."""
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    """Quote text for the places in SQL that take no bound parameter."""
    return "'" + text.replace("'", "''") + "'"


def file_literal(path: Path) -> str:
    """Quote a path for DuckDB's readers, which would take `[`, `*` and `?` as a pattern."""
    return literal("".join(f"[{char}]" if char in "[*?" else char for char in path.as_posix()))


def read_script(package: str, script: str, **fragments: str) -> str:
    """A package's `.sql` file. `${name}` takes a fragment of SQL, already quoted."""
    text = files(package).joinpath(script).read_text(encoding="utf-8")
    return Template(text).substitute(fragments) if fragments else text


def _view_of(name: str, path: Path) -> str:
    return (
        f"CREATE OR REPLACE VIEW {identifier(name)} AS "
        f"FROM read_parquet({file_literal(path)}, hive_partitioning = false)"
    )


def _types_of(rows: duckdb.DuckDBPyRelation) -> dict[str, str]:
    return dict(zip(rows.columns, map(str, rows.types), strict=True))


@lru_cache(maxsize=1000)
def _columns_of_file(stamp: object) -> dict[str, str]:
    """Filled by the first warehouse to ask, so that later ones need not even be opened."""
    return {}


class Warehouse:
    """A connection with a view on each Parquet file in the given folders."""

    def __init__(
        self,
        *folders: Path,
        memory_limit: str | None = None,
        threads: int | None = None,
        scratch: Path | None = None,
    ) -> None:
        # Fetching an extension would be an outbound connection.
        config: dict[str, Any] = {
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        if memory_limit:
            config["memory_limit"] = memory_limit
        if threads:
            config["threads"] = threads
        if scratch:
            config["temp_directory"] = str(scratch)

        self.scratch = scratch
        self._config = config
        self._waiting = {
            path.stem: path for folder in folders for path in sorted(folder.glob("*.parquet"))
        }
        self._paths = dict(self._waiting)
        self._connection: duckdb.DuckDBPyConnection | None = None

    @property
    def connection(self) -> duckdb.DuckDBPyConnection:
        return self._showing(list(self._waiting))

    def _showing(self, names: Iterable[str]) -> duckdb.DuckDBPyConnection:
        """Opening, and each view, cost milliseconds; and most steps read few of their files."""
        if self._connection is None:
            self._connection = duckdb.connect(config=self._config)
            self._connection.execute("SET enable_progress_bar = false")
        for name in names:
            self._connection.execute(_view_of(name, self._waiting.pop(name)))
        return self._connection

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._connection is not None:
            self._connection.close()

    def attach(self, name: str, path: Path) -> None:
        """Show a Parquet file as a view."""
        self._waiting.pop(name, None)
        self._paths[name] = path
        self.execute(_view_of(name, path))

    def narrow(self, tables: Iterable[str], condition: str) -> None:
        """From now on, show only those rows of some files that meet an SQL condition."""
        for name in tables:
            self._waiting.pop(name, None)
            self._showing(()).execute(f"{_view_of(name, self._paths.pop(name))} WHERE {condition}")

    def stamp(self, table: str) -> tuple[Path, int, int] | None:
        """What tells a table's file from any other. None for a table that is no file."""
        if table not in self._paths:
            return None
        found = self._paths[table].stat()
        return self._paths[table], found.st_size, found.st_mtime_ns

    def execute(self, sql: str, parameters: Parameters = None) -> duckdb.DuckDBPyConnection:
        words = set(re.findall(r"\w+", sql.lower())) if self._waiting else set()
        named = [name for name in self._waiting if name.lower() in words or words & _CATALOGUE]
        return self._showing(named).execute(sql, parameters)

    def has(self, table: str) -> bool:
        if table in self._waiting:
            return True
        try:
            self._showing(()).table(table)
        except duckdb.CatalogException:
            return False
        return True

    def frame(self, sql: str, parameters: Parameters = None) -> pd.DataFrame:
        return self.execute(sql, parameters).df()

    def records(self, sql: str, parameters: Parameters = None) -> list[dict[str, Any]]:
        cursor = self.execute(sql, parameters)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]

    def value(self, sql: str, parameters: Parameters = None) -> Any:
        """The first cell of a query's result, or None when it has no rows."""
        rows = self.execute(sql, parameters).fetchall()  # a result left open would block `put`
        return rows[0][0] if rows else None

    def count(self, table: str) -> int:
        return int(self.value(f"SELECT count(*) FROM {identifier(table)}"))

    def columns(self, table: str) -> dict[str, str]:
        """Each column's SQL type, in order."""
        if table not in self._waiting:
            return _types_of(self._showing(()).sql(f"FROM {identifier(table)}"))

        known = _columns_of_file(self.stamp(table))
        if not known:
            known |= _types_of(self._showing([table]).sql(f"FROM {identifier(table)}"))
        return dict(known)

    def put(self, name: str, rows: Any) -> None:
        """Store a pandas frame or an Arrow table under a name."""
        self._showing(()).register("_incoming", rows)
        self.execute(f"CREATE OR REPLACE TABLE {identifier(name)} AS FROM _incoming")
        self._showing(()).unregister("_incoming")

    def set_variables(self, values: Mapping[str, Any]) -> None:
        """Bind values that scripts read with `getvariable('name')`."""
        for name, value in values.items():
            self.execute(f"SET VARIABLE {identifier(name)} = ?", [value])

    def run_script(self, package: str, script: str, **fragments: str) -> duckdb.DuckDBPyConnection:
        return self.execute(read_script(package, script, **fragments))

    def save(self, tables: Iterable[str], folder: Path) -> dict[str, int]:
        """Write tables as Parquet, in their present order, and return their row counts."""
        return {
            table: self.save_query(f"FROM {identifier(table)}", folder / f"{table}.parquet")
            for table in tables
        }

    def save_query(self, query: str, path: Path) -> int:
        target = f"{literal(str(path))} (FORMAT parquet, USE_TMP_FILE false)"
        return int(self.value(f"COPY ({query}) TO {target}"))
