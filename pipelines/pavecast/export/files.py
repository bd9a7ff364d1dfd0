"""The exports: a whole release, a view or query, or curves. Each returns the files it wrote."""

import logging
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from pavecast.base.errors import UsageError
from pavecast.base.warehouse import identifier, literal
from pavecast.export.curve_forms import Form, Rows, caution, laid_out
from pavecast.export.curves import family_curves
from pavecast.export.features import section_features
from pavecast.export.matrices import family_matrices
from pavecast.export.network import chosen_networks, usual_units
from pavecast.export.tables import GIS, OF_ONE_TABLE, OF_SEVERAL, write_tables
from pavecast.export.target import drafts_beside
from pavecast.release.database import LABEL, write_database
from pavecast.release.reader import Release
from pavecast.settings.report import UnitSystem

logger = logging.getLogger(__name__)


def export_release(
    release: Release, to: Path, networks: Sequence[str] = (), units: UnitSystem | None = None
) -> list[Path]:
    advice = f" With --view or --query, it may also end in {', '.join(OF_ONE_TABLE)}."
    suffix = _suffix(to, (*OF_SEVERAL, *GIS), advice)
    chosen = chosen_networks(release, networks)
    label = _label(release, [network.name for network in chosen])

    with drafts_beside(to, release) as folder:
        if suffix == ".duckdb":
            write_database(release.path, folder / to.name, networks)
        elif suffix == ".xlsx":
            from pavecast.export.workbook import write_workbook

            write_workbook(chosen, folder / to.name, label, units or usual_units(release))
        else:
            layers = {each.name: section_features(each).to_reader() for each in chosen}
            write_tables(layers, folder / to.name, release.manifest.created_at, label)
    return [to]


def export_view(release: Release, to: Path, view: str, networks: Sequence[str] = ()) -> list[Path]:
    """For a GIS file, a view of sections is given their geometry."""
    if view not in release.views:
        raise UsageError(f"There is no view {view}. The views are: {', '.join(release.views)}.")

    sql, columns = f"FROM {identifier(view)}", release.db.columns(view)
    can_be_drawn = "section_id" in columns and "geometry" in release.db.columns("sections")
    if to.suffix.lower() in GIS and can_be_drawn and "geometry" not in columns:
        sql += (
            " LEFT JOIN (SELECT network, section_id, geometry FROM sections) "
            "USING (network, section_id)"
        )
    if networks:
        names = [literal(network.name) for network in chosen_networks(release, networks)]
        sql += f" WHERE network IN ({', '.join(names)})"
    return export_query(release, to, sql + " ORDER BY ALL" * (" JOIN " in sql), view, networks)


def export_query(
    release: Release, to: Path, sql: str, name: str = "query", networks: Sequence[str] = ()
) -> list[Path]:
    _suffix(to, (*OF_ONE_TABLE, *OF_SEVERAL, *GIS))
    label = _label(release, networks or release.networks)
    with drafts_beside(to, release) as folder:
        try:
            rows = release.batches(sql)
            write_tables({name: rows}, folder / to.name, release.manifest.created_at, label)
        except (pa.ArrowException, OverflowError) as error:
            raise UsageError(f"{to} was not written: {error}") from None
    return [to]


def export_curves(
    release: Release,
    to: Path,
    form: Form,
    networks: Sequence[str] = (),
    by: Sequence[str] = (),
    units: UnitSystem = "si",
) -> list[Path]:
    """A path with no suffix is a folder, which gets the files that the form's program reads."""
    if not to.suffix or to.is_dir():
        to = to / (form + (".xlsx" if form == "assetfox" else ".csv"))
    _suffix(to, (*OF_ONE_TABLE, *OF_SEVERAL), " Or name a folder.")
    chosen = chosen_networks(release, networks)

    with drafts_beside(to, release) as folder:
        curves = [curve for network in chosen for curve in family_curves(network, by, units)]
        matrices = [matrix for network in chosen for matrix in family_matrices(network)]
        tables = laid_out(form, curves, matrices, [each.name for each in chosen if each.simulated])
        if list(tables) == ["errors"]:
            raise UsageError(
                f"Release {release.id} has no forecast of wear to draw curves from. The views "
                "`models` and `forecast_gaps` say why."
            )

        label = _label(release, [network.name for network in chosen])
        readers = {name: _table(rows).to_reader() for name, rows in tables.items()}
        names = write_tables(readers, folder / to.name, release.manifest.created_at, label)

    if warning := caution(form):
        logger.warning("%s", warning)
    return [to.with_name(name) for name in names]


def _table(rows: Rows) -> pa.Table:
    names = max(rows, key=len)
    return pa.table({name: [row.get(name) for row in rows] for name in names})


def _suffix(to: Path, known: Sequence[str], advice: str = "") -> str:
    if to.suffix.lower() not in known:
        raise UsageError(
            f"The name {to.name} gives no format: end it in one of {', '.join(known)}.{advice}"
        )
    return to.suffix.lower()


def _label(release: Release, networks: Sequence[str]) -> str:
    """Where the file came from, for the formats that have a place to say so."""
    label = f"{LABEL}{release.id}."
    if simulated := [name for name in networks if release.manifest.networks[name].simulated]:
        label += f" Simulated data: {', '.join(simulated)}."
    return label
