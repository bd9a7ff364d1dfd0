"""Write any rows to a file, in the format that its suffix names."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from pavecast.base.warehouse import Warehouse, identifier, literal
from pavecast.export.sheets import Sheet, new_book, rows_of
from pavecast.export.text import distinct, write_csv, write_json
from pavecast.release.database import STORAGE_VERSION

OF_ONE_TABLE = (".csv", ".json", ".parquet")
OF_SEVERAL = (".xlsx", ".duckdb")
GIS = (".geojson", ".gpkg")


def write_tables(
    tables: Mapping[str, pa.RecordBatchReader], path: Path, created: str, label: str
) -> list[str]:
    """Where a file holds one table, the others go beside it. Returns the files' names."""
    suffix = path.suffix.lower()
    if suffix in GIS:
        from pavecast.export.gis import write_gis

        write_gis({name: rows.read_all() for name, rows in tables.items()}, path, created, label)
    elif suffix == ".xlsx":
        with new_book(path, created, label) as book:
            for name, rows in tables.items():
                book.add(Sheet(name, rows))
    elif suffix == ".duckdb":
        _write_database(tables, path, label)
    else:
        files = [path, *(path.with_stem(f"{path.stem}_{name}") for name in list(tables)[1:])]
        for file, rows in zip(files, tables.values(), strict=True):
            _write_one(rows, file, label)
        return [file.name for file in files]
    return [path.name]


def _write_one(rows: pa.RecordBatchReader, path: Path, label: str) -> None:
    if path.suffix.lower() == ".parquet":
        names = distinct(rows.schema.names, any_case=True)
        schema = pa.schema(zip(names, rows.schema.types, strict=True), {"description": label})
        with pq.ParquetWriter(path, schema, compression="zstd") as writer:
            for batch in rows:
                writer.write_batch(batch.rename_columns(names))
        return

    write = write_csv if path.suffix.lower() == ".csv" else write_json
    with path.open("w", encoding="utf-8", newline="") as file:
        write(rows.schema.names, rows_of(rows), file)


def _write_database(tables: Mapping[str, pa.RecordBatchReader], path: Path, label: str) -> None:
    with Warehouse(scratch=path.with_suffix(".spill")) as db:
        db.execute(f"ATTACH {literal(str(path))} AS file (STORAGE_VERSION '{STORAGE_VERSION}')")
        db.execute("USE file")
        for name, rows in tables.items():
            db.put(name, rows.read_all())
            db.execute(f"COMMENT ON TABLE {identifier(name)} IS {literal(label)}")
        db.execute("CHECKPOINT file")
