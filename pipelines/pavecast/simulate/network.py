"""A simulated network, or one chunk of it, in memory."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.simulate.days import Integers
from pavecast_contracts.tables import TABLES


@dataclass(frozen=True)
class Network:
    """`tables` are the six input tables as the agency knows them; `cycles` is what happened."""

    tables: dict[str, pd.DataFrame]
    cycles: pd.DataFrame
    survey_precision: str = "day"

    def load(self, db: Warehouse) -> None:
        """Create the input tables in `db` as reading the files would: typed, whole and sorted."""
        for table in TABLES.values():
            rows = self.tables[table.name]
            if "date_precision" in table.names:
                precision = self.survey_precision if table.name == "surveys" else "day"
                rows = rows.assign(date_precision=precision)

            columns = [
                f"CAST({column.name if column.name in rows else 'NULL'} AS {column.type}) "
                f"AS {column.name}"
                for column in table.columns
            ]
            columns += [identifier(name) for name in rows if name not in table.names]
            db.put(table.name, rows)
            db.execute(
                f"CREATE OR REPLACE TABLE {table.name} AS SELECT {', '.join(columns)} "
                f"FROM {table.name} ORDER BY {' NULLS FIRST, '.join(table.key)} NULLS FIRST"
            )


def climate_rows(normals: pd.DataFrame, since_year: Integers, last_year: int) -> pd.DataFrame:
    """The `climate` table. Every year is the section's normal, so any average of years agrees."""
    years = np.arange(since_year.min(), last_year + 1)
    section, column = np.nonzero(years >= since_year[:, None])
    rows = normals.iloc[section].reset_index(drop=True)
    rows.insert(1, "year", years[column])
    return rows


def stretch_names(road: pd.Series, begin: np.ndarray, end: np.ndarray) -> pd.Series:
    """Name sections as linear referencing does: `401_E_428.117-434.389`."""
    decimals = "{:.3f}".format
    return road + "_" + pd.Series(begin).map(decimals) + "-" + pd.Series(end).map(decimals)
