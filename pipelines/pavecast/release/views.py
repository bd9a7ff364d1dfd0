"""The views of a release, derived from the Parquet files in it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath

from pavecast.base.warehouse import Warehouse, file_literal, identifier, literal
from pavecast_contracts.tables import TABLES

VIEWS_FILE = "views.sql"


def _definitions(files: Iterable[str], locate: Callable[[str], str]) -> dict[str, str]:
    """`tables/T.parquet` is a view; so are all `networks/N/T.parquet` together."""
    parts: dict[str, list[str]] = defaultdict(list)
    for name in sorted(files):
        path = PurePosixPath(name)
        if path.suffix == ".parquet":
            network = (
                f"{literal(path.parts[1])} AS network, " if path.parts[0] == "networks" else ""
            )
            parts[path.stem].append(
                f"SELECT {network}* FROM read_parquet({locate(name)}, hive_partitioning = false)"
            )

    return {
        view: f"CREATE OR REPLACE VIEW {identifier(view)} AS\n    "
        + "\n    UNION ALL BY NAME\n    ".join(selects)
        + ";\n"
        for view, selects in sorted(parts.items())
    }


def create_views(db: Warehouse, release: Path, files: Iterable[str]) -> None:
    db.execute("".join(_definitions(files, lambda name: file_literal(release / name)).values()))


def mixed_columns(db: Warehouse, release: Path, files: Iterable[str]) -> list[str]:
    """Further columns that are text in some networks only. A view has them as text in all."""
    is_text: dict[tuple[str, str], set[bool]] = defaultdict(set)
    for path in (release / name for name in files):
        if path.suffix == ".parquet" and path.stem in TABLES:
            described = db.connection.sql(f"DESCRIBE FROM read_parquet({file_literal(path)})")
            for column, kind, *_ in described.fetchall():
                is_text[path.stem, column.lower()].add(kind == "VARCHAR")
    return sorted({column for (_, column), found in is_text.items() if len(found) > 1})


def views_script(files: Iterable[str]) -> str:
    """The same views with relative paths, for the plain DuckDB client."""
    header = f"-- From this folder: duckdb -init {VIEWS_FILE}\n\n"
    return header + "\n".join(_definitions(files, literal).values())
