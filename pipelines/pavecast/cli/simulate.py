"""`pavecast simulate`: write a simulated network's extracts, with its true parameters."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Layout(StrEnum):
    ltpp = "ltpp"
    wsdot = "wsdot"
    mto = "mto"


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    layout: Annotated[Layout, typer.Option(help="Whose files to imitate.")] = Layout.wsdot,
    sections: Annotated[int, typer.Option(min=1, help="Number of sections.")] = 2_000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same files.")] = 1,
    years: Annotated[int, typer.Option(help="Number of yearly surveys.")] = 17,
    last_year: Annotated[int, typer.Option(help="Year of the last survey.")] = 2025,
    noise: Annotated[float, typer.Option(help="Survey noise, as a multiple of the usual.")] = 1.0,
    gaps: Annotated[float, typer.Option(help="Share of surveys that are missing.")] = 0.05,
    unrecorded: Annotated[float, typer.Option(help="Share of overlays with no record.")] = 0.05,
    misdated: Annotated[float, typer.Option(help="Share of overlays dated a year off.")] = 0.03,
    frailty: Annotated[
        float, typer.Option(help="Deviation of a site's effect on log life (ltpp).")
    ] = 0.0,
    design_noise: Annotated[
        float, typer.Option(help="Chance variation in overlay thickness (wsdot).")
    ] = 0.0,
) -> None:
    """Write simulated extracts of any size, with their true parameters."""
    import shlex

    from pydantic import ValidationError
    from rich.console import Console
    from rich.progress import Progress

    from pavecast.base.errors import UsageError
    from pavecast.simulate import networks
    from pavecast.simulate.settings import SimulationSettings

    try:
        settings = SimulationSettings(
            years=years,
            last_year=last_year,
            noise=noise,
            gaps=gaps,
            unrecorded=unrecorded,
            misdated=misdated,
            frailty=frailty,
            design_noise=design_noise,
        )
    except ValidationError as error:
        first = error.errors()[0]
        option = str(first["loc"][0]).replace("_", "-")
        raise UsageError(f"--{option} is {first['input']}. {first['msg']}.") from None

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Simulating", total=sections)
        networks.simulate(
            layout.value, folder, sections, seed, settings, lambda done: bar.advance(task, done)
        )

    typer.echo(
        f"Wrote {sections:,} simulated sections in the {layout} layout to {folder}; "
        f"{networks.TRUTH} holds the true parameters.\n"
        f"Next: pavecast init PROJECT --layout {layout} --extracts {shlex.quote(str(folder))}"
    )
