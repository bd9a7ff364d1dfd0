"""Make a registry entry for a lifetime model. Nothing heavy is imported until it is used."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pavecast.base.contract import FitContext, Model, Outcome
from pavecast.base.warehouse import Warehouse
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.subject import Subject

if TYPE_CHECKING:
    import pandas as pd

    from pavecast.base.projection import Batch, Projection
    from pavecast_contracts.model_file import Fit, ModelFile


def lifetime_model(name: str, title: str, subject: Subject) -> Model[LifetimeSettings]:
    def lacks(db: Warehouse, settings: LifetimeSettings) -> str | None:
        cycles, with_traffic = db.execute(
            "SELECT count(*), count(lower_esal) FROM lifetimes WHERE event = ?", [subject.event]
        ).fetchall()[0]
        if cycles:
            no_traffic = settings.scale == "esal" and not with_traffic
            return "No cycle has traffic, which the ESAL scale needs." if no_traffic else None

        columns = " or ".join(subject.surveyed)
        if not db.value(f"SELECT count(coalesce({', '.join(subject.surveyed)})) FROM surveys"):
            return f"The surveys have no {columns}."
        return (
            f"No cycle of {subject.surfaces} has both a known start and a survey of {columns}. "
            "Add work records or construction dates."
        )

    def fit(context: FitContext[LifetimeSettings]) -> Outcome:
        from pavecast.models.lifetime.outcome import fit_outcome

        return fit_outcome(name, subject, context)

    return Model(title, LifetimeSettings, lacks, fit, _predict, _forecast)


def _predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    from pavecast.models.lifetime.what_if import predict

    return predict(fit, rows)


def _forecast(file: ModelFile, batch: Batch) -> list[Projection]:
    from pavecast.models.lifetime.forecast import forecast

    return forecast(file, batch)
