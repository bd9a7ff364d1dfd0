"""`pavecast explore`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pavecast.cli.arguments import Networks, ProjectFolder, ReleaseId
from pavecast.cli.output import note_labels, printable


def explore(
    folder: ProjectFolder,
    to: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="By default, explore.html in the project's folder."),
    ] = None,
    network: Networks = None,
    route: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this route; may be repeated.")
    ] = None,
    region: Annotated[
        list[str] | None,
        typer.Option(
            "--region", "--district", metavar="NAME", help="Only this region; may be repeated."
        ),
    ] = None,
    units: Annotated[
        Literal["si", "us"] | None,
        typer.Option(help="The units that the page opens in; by default, the report's."),
    ] = None,
    release: ReleaseId = None,
) -> None:
    """Write one offline page with a map, strip charts and a table of every road."""
    from pavecast.explore.page import write_page
    from pavecast.explore.roads import Selection
    from pavecast.release.reader import open_release

    to = to or folder / "explore.html"
    with open_release(folder, release) as opened:
        write_page(opened, to, network or [], Selection(route or [], region or []), units)
        note_labels(opened.manifest, network or [])
    print(printable(f"Map: {to.absolute()}"))
