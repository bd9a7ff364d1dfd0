"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from pavecast.cli.output import Format

ProjectFolder = Annotated[
    Path, typer.Argument(metavar="DIR", help="The project's folder, which holds pavecast.toml.")
]
OutputFormat = Annotated[Format, typer.Option("--format", help="How to print the result.")]
ReleaseId = Annotated[
    str | None, typer.Option(metavar="ID", help="Another release than the current one.")
]
Networks = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Only this network; may be repeated.")
]
