"""A release, opened for reading. Readers use only its files, so they never block a refresh."""

from __future__ import annotations

import logging
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Self

import duckdb

from pavecast.base.errors import ReleaseError, UsageError
from pavecast.base.warehouse import Parameters, Warehouse, identifier
from pavecast.release.folder import ReleaseFolder, find_release
from pavecast.release.views import create_views, mixed_columns

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

    from pavecast.release.loaded_model import LoadedModel

logger = logging.getLogger(__name__)

# PIVOT is carried out as a CREATE and a SELECT. What is created stays in memory.
_READING = (duckdb.StatementType.SELECT, duckdb.StatementType.CREATE)


def model_path(network: str, model: str) -> str:
    return f"networks/{network}/models/{model}.json"


class Release(ReleaseFolder):
    """One release's views and models. It stays the same release while others are published."""

    def __repr__(self) -> str:
        return f"<Release {self.id}: {', '.join(self.networks)}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if "db" in vars(self):
            vars(self).pop("db").connection.close()

    @cached_property
    def db(self) -> Warehouse:
        # DuckDB makes this folder only if it spills. Its default is under the working directory.
        db = Warehouse(scratch=Path(tempfile.mktemp(prefix="pavecast-")))
        try:
            create_views(db, self.path, self.manifest.files)
        except duckdb.Error as error:
            raise ReleaseError(
                f"Release {self.id} is damaged: {str(error).splitlines()[0]}. "
                "`pavecast releases DIR --verify` lists the damage."
            ) from None
        return db

    @property
    def views(self) -> list[str]:
        return sorted(
            {Path(name).stem for name in self.manifest.files if name.endswith(".parquet")}
        )

    @cached_property
    def models(self) -> dict[str, dict[str, LoadedModel]]:
        """By network, then by model name."""
        from pavecast.release.loaded_model import load_model

        return {
            network: {
                model: load_model(self.path / model_path(network, model)) for model in entry.models
            }
            for network, entry in self.manifest.networks.items()
        }

    def execute(self, sql: str, parameters: Parameters = None) -> duckdb.DuckDBPyConnection:
        """Run a query on the views, and return its cursor."""
        with self._reading(sql) as db:
            return db.execute(sql, parameters)

    def batches(self, sql: str) -> pa.RecordBatchReader:
        """A query's rows as a stream, for a result too large to hold."""
        with self._reading(sql) as db:
            if (result := db.connection.sql(sql)) is None:
                raise UsageError("The query gives no rows. End it with a SELECT.")
            return result.to_arrow_reader(100_000)

    @contextmanager
    def _reading(self, sql: str) -> Iterator[Warehouse]:
        db = self.db
        try:
            statements = db.connection.extract_statements(sql)
            if not statements or any(statement.type not in _READING for statement in statements):
                raise UsageError("A release can only be read. Give a SELECT query.")
            self._warn_of_mixed_types(sql)
            yield db
        except duckdb.CatalogException as error:
            raise UsageError(f"{error}\nThe views are: {', '.join(self.views)}.") from None
        except duckdb.Error as error:
            raise UsageError(str(error)) from None

    @cached_property
    def _mixed_columns(self) -> list[str]:
        several = len(self.networks) > 1
        return mixed_columns(self.db, self.path, self.manifest.files) if several else []

    def _warn_of_mixed_types(self, sql: str) -> None:
        for column in self._mixed_columns:
            if re.search(rf"(?<!\w){re.escape(column)}(?!\w)", sql, re.IGNORECASE):
                logger.warning(
                    "%s is text in some networks, so it is text in all, and 10 sorts before 2. "
                    "For numbers, use try_cast(%s AS DOUBLE).",
                    column,
                    identifier(column),
                )

    def query(self, sql: str, parameters: Parameters = None) -> pd.DataFrame:
        return self.execute(sql, parameters).df()


def open_release(folder: str | Path, release: str | None = None) -> Release:
    """Open a project's current release, the one with this id, or a release's own folder."""
    return Release(find_release(folder, release))
