"""Sizes past which an extract is refused. Each is far above any real export."""

from pavecast.base.errors import ExtractError

MAX_FILE_BYTES = 20 * 10**9  # also of a zip's contents together
MAX_WORKBOOK_BYTES = 2 * 10**9  # unzipped; a workbook is read whole
MAX_WORKBOOK_CELLS = 100_000_000  # rows times columns of one sheet
MAX_JSON_BYTES = 10**9  # also read whole
MAX_LAYER_ROWS = 20_000_000  # of a shapefile or a geodatabase's table
MAX_TABLES = 1_000  # in one database
MAX_CELL_BYTES = 100 * 10**6  # in SQLite
MAX_COMPRESSION_RATIO = 500  # tables shrink about tenfold
MAX_ZIP_MEMBERS = 10_000
MAX_COLUMNS = 2_000
MAX_LINE_CHARACTERS = 1_000_000

_SMALL_BYTES = 50 * 10**6


def check_columns(label: str, count: int) -> None:
    if count > MAX_COLUMNS:
        raise ExtractError(
            f"{label} has {count:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Export only the columns that you need."
        )


def check_rows(label: str, count: int) -> None:
    if count > MAX_LAYER_ROWS:
        raise ExtractError(
            f"{label} has {count:,} rows, and the limit is {MAX_LAYER_ROWS:,}. "
            "Split it, or export it as a GeoPackage."
        )


def check_tables(label: str, count: int) -> None:
    if count > MAX_TABLES:
        raise ExtractError(
            f"{label} has {count:,} tables, and the limit is {MAX_TABLES:,}. "
            "Export only the tables that you need."
        )


def check_whole(label: str, size: int, expected: int) -> None:
    """Refuse a file that is shorter than its own header says."""
    if size < expected:
        raise ExtractError(
            f"{label} is cut off: it has {size:,} bytes, and should have at least {expected:,}. "
            "Copy or export it again."
        )


def check_size(label: str, size: int, stored: int, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse contents of `size` bytes that take `stored` bytes on disk, if either is absurd."""
    if size > limit:
        raise ExtractError(
            f"{label} holds {size / 1e9:,.1f} GB, and the limit is {limit / 1e9:g} GB. "
            "Split it into smaller CSV or Parquet files."
        )
    if size > max(_SMALL_BYTES, MAX_COMPRESSION_RATIO * stored):
        raise ExtractError(
            f"{label} unzips to {size / stored:,.0f} times its size, and the limit is "
            f"{MAX_COMPRESSION_RATIO}. If it is sound, unzip it or save it as CSV."
        )
