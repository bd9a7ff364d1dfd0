"""`pavecast query`."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.arguments import OutputFormat, ProjectFolder, ReleaseId
from pavecast.cli.output import Format, note_labels, print_rows


def query(
    folder: ProjectFolder,
    sql: Annotated[str, typer.Argument(help='A query in DuckDB\'s SQL. Try "SHOW TABLES".')],
    release: ReleaseId = None,
    format: OutputFormat = Format.table,
) -> None:
    """Run SQL on a release's views."""
    from pavecast.release.reader import open_release

    with open_release(folder, release) as opened:
        cursor = opened.execute(sql)
        print_rows([column[0] for column in cursor.description], _rows(cursor), format)
        note_labels(opened.manifest)


def _rows(cursor: Any) -> Iterator[tuple[Any, ...]]:
    import duckdb

    try:
        while rows := cursor.fetchmany(10_000):
            yield from rows
    except duckdb.Error as error:
        raise UsageError(str(error)) from None
