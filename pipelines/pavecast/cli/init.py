"""`pavecast init`: write a project's settings, or add a network to them."""

from __future__ import annotations

import re
import tomllib
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pavecast.base.durable import replace_text
from pavecast.base.errors import ExtractError, UsageError
from pavecast.cli.output import note

_PREAMBLE = """\
# pavecast settings. Everything that is not set here has a default.
# `pavecast check` reads the extracts and says what is wrong; `pavecast run` publishes a release.
version = 1
"""
_VAGUE_NAMES = ("extract", "extracts", "export", "exports", "data", "files", "input", "inputs")


class LayoutChoice(StrEnum):
    plain = "plain"
    ltpp = "ltpp"
    wsdot = "wsdot"
    mto = "mto"
    hpms = "hpms"
    custom = "custom"


@dataclass(frozen=True)
class AddedNetwork:
    """What was written. `notes` are the guesses and doubts that the user should look at."""

    name: str
    layout: str
    path: Path
    notes: list[str]


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The project's folder")],
    extracts: Annotated[Path, typer.Option(help="The folder, zip or file of extracts")],
    layout: Annotated[
        LayoutChoice | None, typer.Option(help="Else recognised; custom drafts a mapping")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The network's name; else the extracts'")] = None,
) -> None:
    """Write DIR/pavecast.toml for a folder of extracts. Run it again to add a network."""
    added = add_network(folder, extracts, layout.value if layout else None, name)
    for line in added.notes:
        note(line)

    print(f"Added the network {added.name} (layout {added.layout}) to {added.path}")
    review = "check each GUESS in that file, then " if added.layout == "custom" else ""
    if any(line.startswith("TO DO") for line in added.notes):
        review = f"settle each TO DO, {review or 'then '}"
    print(f"Next: {review}pavecast check {folder}")


def add_network(
    folder: Path, extracts: Path, layout: str | None = None, name: str | None = None
) -> AddedNetwork:
    """Append a network to `folder/pavecast.toml`, leaving what is already there as it is."""
    from pavecast.ingest.draft.tables import draft_mapping
    from pavecast.ingest.draft.writing import toml_value
    from pavecast.plan.example import commented_example
    from pavecast.settings import SETTINGS_FILE

    folder, extracts = folder.expanduser().resolve(), extracts.expanduser().resolve()
    if not extracts.exists():
        raise UsageError(f"There are no extracts at {extracts}. Correct --extracts.")

    path = folder / SETTINGS_FILE
    text, networks = _existing(path)
    place = (
        extracts.relative_to(folder) if extracts.is_relative_to(folder) else extracts
    ).as_posix()
    same = [other for other, network in networks.items() if network.get("extracts") == place]
    if same and name is None:
        raise UsageError(
            f"{path} already reads these extracts, as the network {same[0]}. "
            "Edit it there, or add a second network with --name."
        )

    from pavecast.ingest.draft.detection import fitting_layouts, layout_troubles, survey_sheets

    try:
        sheets, notes = survey_sheets(extracts)
        fitting = fitting_layouts(sheets)
        layout = layout or (fitting[0] if fitting else "custom")
        name = _choose_name(name, extracts, layout, list(networks))
        draft = draft_mapping(sheets, name) if layout == "custom" else None
    except ExtractError as error:
        raise UsageError(str(error)) from None

    if draft and "[[networks" not in draft.text:
        empty = [f"{sheet.label} has no rows, or only one column." for sheet in sheets]
        cause = [*notes, *empty, "Give a folder of CSV, Excel, Parquet, GIS or zip files."][0]
        raise UsageError(f"No table was found in {extracts}. {cause}")
    if recognised := next((name for name in fitting if name == layout), None):
        notes += layout_troubles(recognised, sheets)
    elif not draft:
        other = f" They look like the {fitting[0]} layout." if fitting else ""
        notes.append(f"The {layout} layout finds no surveys in {extracts} yet.{other}")

    lines = [f"[networks.{name}]", f'layout = "{layout}"', f"extracts = {toml_value(place)}"]
    if ((extracts if extracts.is_dir() else extracts.parent) / "SIMULATED.txt").exists():
        lines.append("simulated = true")
    if layout in ("plain", "custom"):
        lines.append('# date_order = "day-first"  # or "month-first", for dates such as 01/02/2024')

    text = f"{text.rstrip()}\n\n" + "\n".join(lines) + "\n" + (draft.text if draft else "")
    _write(path, f"{text.rstrip()}\n\n{commented_example(name)}")
    notes = (draft.guesses if draft else []) + notes
    return AddedNetwork(
        name, layout, path, sorted(notes, key=lambda line: line.startswith("TO DO"))
    )


def _existing(path: Path) -> tuple[str, dict[str, dict[str, object]]]:
    if not path.is_file():
        return _PREAMBLE, {}

    try:
        text = path.read_text(encoding="utf-8-sig")
        networks = tomllib.loads(text).get("networks", {})
        return text, {name: dict(network) for name, network in networks.items()}
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise UsageError(f"{path} cannot be read as settings ({error}). Mend it first.") from None


def _choose_name(name: str | None, extracts: Path, layout: str, taken: list[str]) -> str:
    from pavecast.settings import NETWORK_NAME

    def is_taken(candidate: str) -> bool:
        return candidate.lower().replace("-", "_") in (
            other.lower().replace("-", "_") for other in taken
        )

    if name is not None:
        if not NETWORK_NAME.fullmatch(name):
            raise UsageError(
                f"{name!r} cannot name a network: start with a letter, and use up to 40 letters, "
                "digits, _ and -."
            )
        if is_taken(name):
            raise UsageError(f"There is already a network named {name}. Choose another --name.")
        return name

    stem = "_".join(re.findall("[a-z0-9]+", extracts.stem.lower()))[:36]
    if stem in _VAGUE_NAMES or not NETWORK_NAME.fullmatch(stem):
        stem = "network" if layout in ("plain", "custom") else layout
    candidates = [stem, *(f"{stem}_{number}" for number in range(2, len(taken) + 2))]
    return next(candidate for candidate in candidates if not is_taken(candidate))


def _write(path: Path, text: str) -> None:
    try:
        tomllib.loads(text)
        replace_text(path, text)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"A network cannot be appended to {path} ({error}). Edit it.") from None
    except OSError as error:
        raise UsageError(
            f"{path} cannot be written ({error.strerror}). Choose another DIR."
        ) from None
