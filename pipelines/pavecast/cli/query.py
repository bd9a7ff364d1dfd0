"""`pavecast query`."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.arguments import OutputFormat, ProjectFolder
from pavecast.cli.output import Format, note, print_rows


def query(
    folder: ProjectFolder,
    sql: Annotated[str, typer.Argument(help='A query in DuckDB\'s SQL. Try "SHOW TABLES".')],
    release: Annotated[
        str | None, typer.Option(metavar="ID", help="Another release than the current one.")
    ] = None,
    format: OutputFormat = Format.table,
) -> None:
    """Run SQL on a release's views."""
    from pavecast.release.reader import open_release

    with open_release(folder, release) as opened:
        cursor = opened.execute(sql)
        print_rows([column[0] for column in cursor.description], _rows(cursor), format)

        networks = opened.manifest.networks
        if simulated := [name for name, entry in networks.items() if entry.simulated]:
            note(f"Simulated data: {', '.join(simulated)}.")
        if stale := [name for name, entry in networks.items() if entry.stale]:
            note(f"Stale, as the last refresh failed: {', '.join(stale)}.")


def _rows(cursor: Any) -> Iterator[tuple[Any, ...]]:
    import duckdb

    try:
        while rows := cursor.fetchmany(10_000):
            yield from rows
    except duckdb.Error as error:
        raise UsageError(str(error)) from None
