"""The demo project: three simulated networks and their settings."""

import json
from pathlib import Path

from pavecast.base.durable import replace_text
from pavecast.base.errors import UsageError
from pavecast.simulate import DEMO

DEMO_FOLDER = Path("pavecast-demo")
CUTOFFS = {"wsdot": [2016, 2020]}
_HEADING = "# The pavecast demo. All of its data are simulated."


def write_demo(folder: Path) -> None:
    """An existing demo is left as it is, with any changes made to it."""
    from pavecast.plan.example import example
    from pavecast.settings import SETTINGS_FILE, SETTINGS_FORMAT
    from pavecast.simulate.networks import simulate

    settings = folder / SETTINGS_FILE
    if settings.exists():
        if _HEADING.encode() in settings.read_bytes():
            return
        raise UsageError(f"{folder} already holds a project. Give the demo another folder.")

    lines = [_HEADING, f"version = {SETTINGS_FORMAT}"]
    for layout, demo in DEMO.items():
        simulate(layout, folder / "extracts" / layout, demo.sections, demo.seed)  # type: ignore[arg-type]
        lines += ["", f"[networks.{layout}]", f'layout = "{layout}"']
        lines += [f'extracts = "extracts/{layout}"', "simulated = true"]
        years = CUTOFFS.get(layout, [2020])
        lines += [f"validation.cutoff_years = {years}  # fewer than the usual five, for speed"]
        for model, values in demo.models.items():
            lines += ["", f"[networks.{layout}.models.{model}]"]
            lines += [f"{key} = {json.dumps(value)}" for key, value in values.items()]
        if demo.budget:
            lines += ["", *example(layout, demo.budget).splitlines()]
    replace_text(settings, "\n".join(lines) + "\n")
