"""`pavecast demo`."""

from pathlib import Path
from typing import Annotated

import typer

from pavecast.cli.explore import explore
from pavecast.cli.output import note
from pavecast.cli.run import run
from pavecast.simulate.demo import DEMO_FOLDER, write_demo


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = DEMO_FOLDER,
) -> None:
    """Simulate three small networks, run the whole pipeline on them, and draw their map."""
    note(f"Simulating a WSDOT-, an LTPP- and an MTO-like network in {folder}.")
    write_demo(folder)
    note(f'When this ends, try: pavecast query {folder} "FROM priorities LIMIT 10"')
    try:
        run(folder)
    except typer.Exit as stop:
        if stop.exit_code:
            raise
    explore(folder)
