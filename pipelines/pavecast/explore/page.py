"""Write the page: its markup, style, script and data in one file that fetches nothing."""

import base64
import difflib
import hashlib
import logging
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from pavecast.base.errors import UsageError
from pavecast.explore.contents import pack_network
from pavecast.explore.roads import Selection, choose_roads
from pavecast.export.network import NetworkViews, chosen_networks, usual_units
from pavecast.export.target import drafts_beside
from pavecast.release.reader import Release
from pavecast.settings.report import UnitSystem

logger = logging.getLogger(__name__)

# Beyond either of these, sections are joined into stretches.
MOST_ROADS = 25_000
MOST_BYTES = 14_500_000
_FEWEST_ROADS = 1_000

_SCRIPTS = ("data", "words", "layers", "map", "strip", "table", "charts", "panel", "main")
_EVERYTHING = Selection()


def write_page(
    release: Release,
    to: Path,
    networks: Sequence[str] = (),
    selection: Selection = _EVERYTHING,
    units: UnitSystem | None = None,
) -> None:
    if to.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"The page's name must end in .html, which {to.name} does not.")

    sizes = _sizes(chosen_networks(release, networks), selection)
    with drafts_beside(to, release) as folder:
        most = MOST_ROADS
        while True:
            notes = {each: choose_roads(each, selection, _share(most, sizes)) for each in sizes}
            packed = {each: pack_network(each, notes[each]) for each in sizes}
            size = sum(map(len, packed.values()))
            if size <= MOST_BYTES or most <= _FEWEST_ROADS:
                break
            most = int(min(most, sum(sizes.values())) * 0.9 * MOST_BYTES / size)

        page = _rendered(release, packed, units or usual_units(release))
        (folder / to.name).write_bytes(page.encode())

    for network, said in notes.items():
        for note in said:
            logger.warning("%s: %s", network.name, note)


def _sizes(networks: Sequence[NetworkViews], selection: Selection) -> dict[NetworkViews, int]:
    """How many sections are chosen in each network that has any."""
    for column, names in selection.by_column.items():
        query = f"SELECT DISTINCT {column} FROM sections WHERE {column} IS NOT NULL"
        known = sorted({row[column] for each in networks for row in each.db.records(query)})
        for name in names:
            if name not in known:
                like = difflib.get_close_matches(name, known, 5) or known[:5]
                advice = f"Some are: {', '.join(like)}." if like else f"None has a {column}."
                raise UsageError(f"No section has the {column} {name!r}. {advice}")

    query = f"SELECT count(*) FROM sections WHERE {selection.condition}"
    sizes = {each: size for each in networks if (size := each.db.value(query))}
    if not sizes:
        raise UsageError("No section is both on those routes and in those regions.")
    return sizes


def _share(most: int, sizes: dict[NetworkViews, int]) -> int:
    """The most roads for any one network. Small networks are shown whole, and leave the rest."""
    for before, size in enumerate(sorted(sizes.values())):
        if size > (share := most // (len(sizes) - before)):
            return max(share, 1)
        most -= size
    return max(sizes.values())


def _rendered(release: Release, packed: dict[NetworkViews, str], units: UnitSystem) -> str:
    def read(name: str) -> str:
        return files(__package__).joinpath("static", name).read_text(encoding="utf-8")

    script = '"use strict";\n' + "\n".join(read(f"{name}.js") for name in _SCRIPTS)
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(read("page.html.j2")).render(
        release=release.id,
        networks={network: Markup(text) for network, text in packed.items()},
        units=units,
        style=Markup(read("page.css")),
        script=Markup(script),
        script_hash=Markup(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()),
    )
