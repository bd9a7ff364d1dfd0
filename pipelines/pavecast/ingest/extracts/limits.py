"""Sizes past which an extract is refused. Each is far above any real export."""

from pavecast.base.errors import ExtractError

MAX_FILE_BYTES = 20 * 10**9  # also of a zip's contents together
MAX_WORKBOOK_BYTES = 2 * 10**9  # unzipped; a workbook is read whole
MAX_WORKBOOK_CELLS = 100_000_000  # rows times columns of one sheet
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
