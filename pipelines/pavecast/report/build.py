"""Write a release's report: one HTML file that needs no network, script or other file."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from pavecast.base.warehouse import Warehouse
from pavecast.report import wording
from pavecast.report.at_risk import read_at_risk
from pavecast.report.brief import read_brief
from pavecast.report.changes import read_changes
from pavecast.report.data_quality import read_data_quality
from pavecast.report.federal import read_federal
from pavecast.report.model_pages import model_page
from pavecast.report.network_reader import NetworkReader
from pavecast.report.outlook import read_outlook
from pavecast.report.programme import read_programme
from pavecast.settings.report import ReportSettings
from pavecast_contracts.model_file import ModelFile

MOST_BYTES = 5_000_000

# What a report of very many networks gives up, in this order, to stay within its size.
OPTIONAL = ("variants", "exhibits", "charts", "details")


def write_report(
    db: Warehouse,
    models: Mapping[str, Mapping[str, ModelFile]],
    manifest: Mapping[str, Any],
    settings: ReportSettings,
    path: Path,
) -> None:
    networks = [
        _network(NetworkReader(db, name, settings.units), entry, models.get(name, {}))
        for name, entry in manifest["networks"].items()
    ]
    template = _environment().get_template("report.html.j2")
    style = files(__package__).joinpath("templates/report.css").read_text(encoding="utf-8")

    for dropped in range(len(OPTIONAL) + 1):
        page = template.render(
            manifest=manifest,
            networks=networks,
            units=settings.units,
            left_out=OPTIONAL[:dropped],
            style=Markup(style),
        ).encode("utf-8", "replace")
        if len(page) <= MOST_BYTES:
            break
    path.write_bytes(page)


def _network(
    reader: NetworkReader, entry: Mapping[str, Any], models: Mapping[str, ModelFile]
) -> dict[str, Any]:
    """A network that has never been built has only its error to show."""
    network = {"name": reader.network, "entry": entry, "built": bool(models)}
    if not models:
        return network

    outlook = read_outlook(reader)
    return network | {
        "brief": read_brief(reader, outlook),
        "outlook": outlook,
        "programme": read_programme(reader),
        "federal": read_federal(reader),
        "at_risk": read_at_risk(reader, outlook.assumptions),
        "data": read_data_quality(reader),
        "changes": read_changes(reader),
        "models": [
            model_page(file, reader.title(file.model), reader.units) for file in models.values()
        ],
    }


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(str(__package__)),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("number", "plain", "counted", "shorten", "prose"):
        environment.filters[name] = getattr(wording, name)
    return environment
