"""`pavecast export`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pavecast.base.errors import UsageError
from pavecast.cli.arguments import Networks, ProjectFolder, ReleaseId
from pavecast.cli.output import note_labels, printable


def export(
    folder: ProjectFolder,
    to: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="Its suffix gives the format: .duckdb, .xlsx, .geojson or .gpkg; for a view, "
            "query or curves, also .csv, .json or .parquet. Curves may go to a folder.",
        ),
    ],
    view: Annotated[str | None, typer.Option(metavar="NAME", help="Only this view.")] = None,
    query: Annotated[str | None, typer.Option(metavar="SQL", help="Only this query.")] = None,
    curves: Annotated[
        Literal["points", "assetfox", "cassandra"] | None,
        typer.Option(help="Each family's curves and transition matrices, in this form."),
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="What makes the curves' families, in place of pavement_type; may be repeated.",
        ),
    ] = None,
    network: Networks = None,
    units: Annotated[
        Literal["si", "us"] | None,
        typer.Option(help="Of the workbook, by default the report's; or of curves, by default SI."),
    ] = None,
    release: ReleaseId = None,
) -> None:
    """Write a release as a database, a workbook, a GIS file, or curves for another system."""
    from pavecast.export import files
    from pavecast.release.reader import open_release

    networks = network or []
    parts = [part for part in (view, query, curves) if part is not None]
    if len(parts) > 1:
        raise UsageError("Give only one of --view, --query and --curves.")
    if query is not None and networks:
        raise UsageError("--network does not apply to a query. Write it in the query's WHERE.")
    if by and not curves:
        raise UsageError("--by makes families of curves. Give --curves too.")
    if units == "us" and not curves and (parts or to.suffix.lower() != ".xlsx"):
        raise UsageError("--units us is for the workbook and for curves. All else stays in SI.")

    with open_release(folder, release) as opened:
        if view is not None:
            written = files.export_view(opened, to, view, networks)
        elif query is not None:
            written = files.export_query(opened, to, query)
        elif curves:
            written = files.export_curves(opened, to, curves, networks, by or [], units or "si")
        else:
            written = files.export_release(opened, to, networks, units)
        note_labels(opened.manifest, networks)

    for path in written:
        print(printable(f"Wrote {path}"))
