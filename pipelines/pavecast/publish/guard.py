"""Reasons to hold a new release until someone accepts it."""

import filecmp
from collections.abc import Iterator, Mapping
from pathlib import Path

import duckdb

from pavecast.base.errors import ReleaseError
from pavecast.base.metrics import lead
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.measures import read_measures
from pavecast.publish.new_years import odd_new_years
from pavecast.publish.outlook_jumps import outlook_jumps
from pavecast.publish.restated import replaced_surveys, restated_history
from pavecast.publish.rolled_back import Origin, rolled_back
from pavecast.release.manifest import Manifest
from pavecast.release.reader import Release
from pavecast.release.store import ReleaseStore
from pavecast.settings import Settings
from pavecast.settings.guard import GuardSettings
from pavecast_contracts.model_file import ModelFile
from pavecast_contracts.tables import MEASURES, TABLES

Models = Mapping[str, Mapping[str, ModelFile]]

# Loads, shares and costs rest on these.
_WEIGHTS = [
    (table.name, column.name)
    for table in TABLES.values()
    for column in table.columns
    if column.name in ("esal", "aadt", "length_km", "lanes", "width_m")
]


def find_concerns(
    store: ReleaseStore, manifest: Manifest, models: Models, settings: Settings, scratch: Path
) -> list[str]:
    """Hold the store's draft, whose models these are, against the current release."""
    if manifest.previous is None:
        return []

    with Release(store.folder / manifest.previous) as before:
        old, new = Origin.read(before.manifest, before.path), Origin.read(manifest, store.draft)
        concerns = [*rolled_back(store, old, new), *_removed(old.manifest, manifest)]
        try:
            for name in manifest.networks:
                if old.key(name) and new.key(name) and old.key(name) != new.key(name):
                    folders = before.path / "networks" / name, store.draft / "networks" / name
                    with side_by_side(*folders, settings, scratch) as db:
                        found = (
                            [] if _same_inputs(*folders) else [*changed_data(db, settings.guard)]
                        )
                        # Other settings are meant to give another outlook.
                        if old.settings(name) == new.settings(name):
                            found += outlook_jumps(db, settings.guard.max_outlook_points)
                    found += _worse_models(before, name, models[name], settings.guard)
                    concerns += [f"{name}: {concern}" for concern in found]
        except (ReleaseError, duckdb.Error) as error:
            damaged = store.verify(before.id)
            if isinstance(error, duckdb.IOException | duckdb.OutOfMemoryException) and not damaged:
                raise
            cause = ", which is damaged" if damaged else f": {str(error).splitlines()[0]}"
            concerns.append(f"It cannot be compared with release {before.id}{cause}.")
    return concerns


def _same_inputs(old: Path, new: Path) -> bool:
    names = [f"{table}.parquet" for table in TABLES]
    return filecmp.cmpfiles(old, new, names, shallow=False)[0] == names


def side_by_side(old: Path, new: Path, settings: Settings, scratch: Path) -> Warehouse:
    """One network's new tables under their own names, and its earlier ones as `old_*`."""
    resources = settings.resources
    db = Warehouse(
        new, memory_limit=resources.memory_limit, threads=resources.threads, scratch=scratch
    )
    for path in old.glob("*.parquet"):
        if path.stem in (*TABLES, "network_outlook"):
            db.attach(f"old_{path.stem}", path)
    return db


def changed_data(db: Warehouse, settings: GuardSettings) -> Iterator[str]:
    measures = read_measures(db)
    columns = [("surveys", name) for name in dict.fromkeys([*MEASURES, *measures])]
    columns += _WEIGHTS

    before, after = _amounts(db, "old_", columns), _amounts(db, "", columns)
    yield from lost_data(before, after, settings.max_loss_share)
    yield from replaced_surveys(db, settings.max_loss_share)
    yield from restated_history(db, settings)
    yield from odd_new_years(db, measures, settings)


def _removed(old: Manifest, new: Manifest) -> Iterator[str]:
    for name, entry in old.networks.items():
        if entry.key and name not in new.networks:
            renamed = [
                other
                for other, added in new.networks.items()
                if other not in old.networks and added.inputs == entry.inputs
            ]
            fate = f"seems to be renamed {renamed[0]}" if renamed else "is not in the settings"
            yield f"{name}: it {fate}, so queries for it would find nothing."


def _worse_models(
    before: Release, network: str, files: Mapping[str, ModelFile], settings: GuardSettings
) -> Iterator[str]:
    for name, model in before.models[network].items():
        if name in files and (turn := turn_for_worse(model.file, files[name], settings)):
            yield f"{name} {turn}"


def _amounts(db: Warehouse, prefix: str, columns: list[tuple[str, str]]) -> dict[str, int]:
    amounts = {f"rows of {table}": db.count(prefix + table) for table in TABLES}
    present = {table: db.columns(prefix + table) for table in TABLES}
    for table, column in columns:
        query = f"SELECT count({identifier(column)}) FROM {prefix}{table}"
        what = f"values of {column}"
        found = db.value(query) if column in present[table] else 0
        amounts[what] = amounts.get(what, 0) + found
    return amounts


def lost_data(old: Mapping[str, int], new: Mapping[str, int], max_share: float) -> Iterator[str]:
    for what, before in old.items():
        if before - new[what] > max_share * before:
            yield f"{what} fell from {before:,} to {new[what]:,}."


def turn_for_worse(old: ModelFile, new: ModelFile, settings: GuardSettings) -> str | None:
    if old.fit.status != "validated" or not new.settings.get("enabled", True):
        return None

    demoted = f"was validated, and is now {new.fit.status}. {new.fit.reason}"
    if new.fit.status in ("skipped", "failed"):
        return demoted
    if old.format_version != new.format_version:
        return None  # the two were judged by different rules

    before, after = (
        {(each.split, each.metric): each for each in file.fit.metrics if each.decisive}
        for file in (old, new)
    )
    if old.settings != new.settings or not before.keys() & after.keys():
        return None if new.fit.status == "validated" else demoted

    # Each new survey year is a fresh draw for the later years' score, so only a clear deficit
    # counts there. A lead that moves within its own noise is no news, even where the status flips.
    for (split, metric), score in after.items():
        ahead, error = lead(score) or 0.0, score.gain_std_error or 0.0
        if split == "later_years" or (split, metric) not in before:
            if ahead < -2 * error and new.fit.status != "validated":
                return demoted
            continue

        earlier = before[split, metric]
        was = lead(earlier) or 0.0
        if was - ahead > max(settings.max_skill_loss * was, 2 * (earlier.gain_std_error or 0)):
            if new.fit.status != "validated":
                return demoted
            return f"led its baseline by {was:.3g} in {metric}, and now leads by {ahead:.3g}."
    return None
