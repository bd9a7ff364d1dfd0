"""Reasons to hold a new release: lost data, a much worse model, or a rollback undone."""

from collections.abc import Iterable, Iterator, Mapping

import duckdb

from pavecast.base.errors import ReleaseError
from pavecast.base.warehouse import Warehouse
from pavecast.release.manifest import Manifest
from pavecast.release.reader import Release
from pavecast.release.store import ReleaseStore
from pavecast.settings.guard import GuardSettings
from pavecast_contracts.model_file import Fit, ModelFile
from pavecast_contracts.tables import MEASURES, TABLES

Models = Mapping[str, Mapping[str, ModelFile]]


def find_concerns(
    store: ReleaseStore, new: Manifest, db: Warehouse, models: Models, settings: GuardSettings
) -> list[str]:
    """`db` and `models` are the new release's."""
    if new.previous is None:
        return []

    with Release(store.folder / new.previous) as before:
        old = before.manifest
        changed = {
            name: models[name]
            for name, entry in new.networks.items()
            if entry.key and (name not in old.networks or entry.key != old.networks[name].key)
        }
        concerns = list(_rolled_back(store, new, changed))
        try:
            return concerns + _losses(before, db, changed, settings)
        except (ReleaseError, duckdb.Error):
            if not store.verify(old.id):
                raise
            return [*concerns, f"It cannot be compared with release {old.id}, which is damaged."]


def _rolled_back(store: ReleaseStore, new: Manifest, changed: Iterable[str]) -> Iterator[str]:
    """A change in one network must not bring back what was rolled back in another."""
    withdrawn = store.withdrawn().intersection(store.later_than(new.previous))
    keys = {
        entry.key: manifest.id
        for manifest in store.readable(sorted(withdrawn))
        for entry in manifest.networks.values()
    }
    for name in changed:
        if source := keys.get(new.networks[name].key):
            yield f"{name}: its results are those of release {source}, which was rolled back."


def _losses(before: Release, db: Warehouse, models: Models, settings: GuardSettings) -> list[str]:
    concerns = []
    for network, files in models.items():
        if not before.models.get(network):
            continue

        old, new = _amounts(before.db, network), _amounts(db, network)
        found = list(lost_data(old, new, settings.max_loss_share))
        for name, model in before.models[network].items():
            if name in files and (turn := turn_for_worse(model.file, files[name], settings)):
                found.append(f"{name} {turn}")
        concerns += [f"{network}: {concern}" for concern in found]
    return concerns


def _amounts(db: Warehouse, network: str) -> dict[str, int]:
    amounts = {}
    for table in TABLES:
        query = f"SELECT count(*) FROM {table} WHERE network = ?"
        amounts[f"rows of {table}"] = db.value(query, [network])
    for table, column in [*(("surveys", measure) for measure in MEASURES), ("traffic", "esal")]:
        query = f"SELECT count({column}) FROM {table} WHERE network = ?"
        # A release of an earlier version lacks the measures that were declared after it.
        stored = column in db.columns(table)
        amounts[f"values of {column}"] = db.value(query, [network]) if stored else 0
    return amounts


def lost_data(old: Mapping[str, int], new: Mapping[str, int], max_share: float) -> Iterator[str]:
    for what, before in old.items():
        if before - new[what] > max_share * before:
            yield f"{what} fell from {before:,} to {new[what]:,}."


def _lead(fit: Fit) -> tuple[str, float, float] | None:
    """The deciding score's name, its lead over the baseline, and that lead's standard error."""
    for metric in fit.metrics:
        if metric.decisive and metric.baseline is not None:
            sign = 1 if metric.better == "higher" else -1
            return (
                metric.metric,
                sign * (metric.value - metric.baseline),
                metric.gain_std_error or 0,
            )
    return None


def turn_for_worse(old: ModelFile, new: ModelFile, settings: GuardSettings) -> str | None:
    if old.fit.status != "validated" or not new.settings.get("enabled", True):
        return None

    before, after = _lead(old.fit), _lead(new.fit)
    demoted = f"was validated, and is now {new.fit.status}. {new.fit.reason}"
    comparable = old.settings == new.settings and before and after and before[0] == after[0]
    if not comparable or before is None or after is None:
        return None if new.fit.status == "validated" else demoted

    # A lead that moves within its own noise is no news, even where the status flips.
    (metric, lead, error), (_, new_lead, _) = before, after
    if lead - new_lead <= max(settings.max_skill_loss * lead, 2 * error):
        return None
    if new.fit.status != "validated":
        return demoted
    return f"led its baseline by {lead:.3g} in {metric}, and now leads by {new_lead:.3g}."
