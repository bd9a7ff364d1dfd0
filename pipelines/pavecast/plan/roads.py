"""A network's sections, with the forecasts that `forecasts` publishes for them, as arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from pavecast.base.errors import UsageError
from pavecast.base.projection import Batch, Projection, gathered
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.forecast.choice import Forecaster
from pavecast.forecast.coming_work import from_its_own_date
from pavecast.forecast.history import last_readings, recently_seen
from pavecast.forecast.limits import Limits
from pavecast.forecast.one_story import no_work_forecasts
from pavecast.forecast.settings import ForecastSettings
from pavecast.forecast.shares import SHOCKS, chance_worse
from pavecast.history.batches import read_batches
from pavecast.history.calendar import DAYS_A_YEAR, forecast_dates
from pavecast.models.levels.surfaces import to_wear
from pavecast.models.treatments.effects import road_inputs
from pavecast.plan.settings import USUAL_GAP_YR, ProgrammeSettings
from pavecast_contracts.measures import Measure
from pavecast_contracts.model_file import ModelFile
from pavecast_models.normal import Z_90


@dataclass(frozen=True)
class Level:
    """One measure with no work. Arrays are by section and year, and 0 where it has no forecast."""

    measure: Measure
    trigger: float | None
    known: np.ndarray  # by section
    wear: np.ndarray  # it alone runs past the programme's last year
    sd: np.ndarray
    shared_sd: np.ndarray | None
    extrapolated: np.ndarray
    worse: dict[tuple[float, float | None], np.ndarray]  # the chance, by limit and shock

    @property
    def worst(self) -> float:
        return abs(self.measure.worst - self.measure.best)

    @property
    def trigger_wear(self) -> float:
        """Infinite where it has no trigger."""
        return np.inf if self.trigger is None else float(to_wear(self.measure, self.trigger))


@dataclass(frozen=True)
class Roads:
    """In order of `section_id`. Years count from the last survey campaign."""

    sections: pd.DataFrame  # the columns of the current cycle, the section and its latest traffic
    inputs: dict[str, np.ndarray]  # for the effects
    recent: np.ndarray
    last_work: np.ndarray  # by heaviness: the year of the last work at least so heavy, or -inf
    laid: np.ndarray  # the year of the surface; or of its first survey, where that is unknown
    levels: list[Level]
    limits: Limits
    dates: Sequence[date]  # the base date, then one for each year of the programme
    usual_length_km: float | None

    def __len__(self) -> int:
        return len(self.sections)

    @property
    def ids(self) -> np.ndarray:
        return self.sections["section_id"].to_numpy()

    def measure(self, name: str, place: str) -> Measure:
        """The one that the settings name at a place."""
        if name not in self.limits.measures:
            surveyed = [each for each in self.limits.measures if self.sections[each].notna().any()]
            raise UsageError(
                f"{place}: there is no such measure. These are surveyed: {', '.join(surveyed)}."
            )
        return self.limits.measures[name]

    def numbers(self, column: str) -> np.ndarray:
        values = self.sections.reindex(columns=[column])[column]
        return pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)


def read_roads(
    db: Warehouse,
    models: Mapping[str, ModelFile],
    settings: ForecastSettings,
    programme: ProgrammeSettings,
) -> Roads | None:
    """None where no section has a known surface."""
    dates = forecast_dates(db, programme.years + programme.years_after)
    limits, growth = Limits.of(db, settings), settings.traffic_growth_pct
    forecaster = Forecaster(
        {name: file for name, file in models.items() if file.fit.measure in limits.measures}
    )
    forecast = partial(no_work_forecasts, forecaster, limits)

    cycles, recent = [], []
    triggers: dict[str, float | None] = {}
    parts: list[dict[str, dict[object, np.ndarray]]] = []
    for batch in read_batches(db, dates, growth):
        found = from_its_own_date(batch, forecast(batch), forecast, dates)
        projections = [
            each.projection for each in found if each.projection.measure in limits.measures
        ]
        triggers |= {each.measure: each.trigger for each in reversed(projections)}

        parts.append(_arrays(projections, batch, limits, programme.years))
        surveyed = {name: last_readings(batch, name)[0] for name in limits.measures}
        cycles.append(batch.cycles.assign(**surveyed))
        recent.append(recently_seen(batch, dates[0].year, settings.recent_years))
    if not cycles:
        return None

    sections, sizes = pd.concat(cycles, ignore_index=True), [len(each) for each in cycles]
    levels = [
        _level(measure, limits.trigger(name, triggers[name]), [p.get(name) for p in parts], sizes)
        for name, measure in limits.measures.items()
        if name in triggers
    ]
    start = sections["start_date"].fillna(sections["first_survey_date"])
    return Roads(
        sections=_with_latest(db, sections, dates[0].year),
        inputs=road_inputs(sections),
        recent=np.concatenate(recent),
        last_work=_last_work(db, sections["section_id"], dates[0]),
        laid=_years(start, dates[0]),
        levels=levels,
        limits=limits,
        dates=dates[: programme.years + 1],
        usual_length_km=db.value("SELECT median(length_km) FROM sections WHERE length_km > 0"),
    )


def _arrays(
    projections: list[Projection], batch: Batch, limits: Limits, years: int
) -> dict[str, dict[object, np.ndarray]]:
    """By measure: each part of its projections, for the whole batch."""
    found: dict[str, dict[object, np.ndarray]] = {}
    for name in dict.fromkeys(each.measure for each in projections):
        parts = ("mean", "lower", "upper", "shared_sd", "extrapolated")
        mean, lower, upper, *rest = (gathered(projections, name, part, batch) for part in parts)
        arrays: dict[object, np.ndarray] = dict(zip(parts[3:], rest, strict=True))
        arrays["sd"] = (upper - lower) / (2 * Z_90)

        own = [each for each in projections if each.measure == name]
        if (band := limits.bands.get(name)) and all(each.chance_above for each in own):
            for limit in (band.good, band.poor):
                for shock in SHOCKS:
                    chances = arrays[limit, shock] = np.zeros(mean.shape)
                    for each in own:
                        chances[each.rows] = chance_worse(each, limit, band.falling, shock)
        found[name] = {key: each[:, : years + 1].copy() for key, each in arrays.items()}
        found[name]["mean"] = mean
    return found


def _level(
    measure: Measure,
    trigger: float | None,
    parts: list[dict[object, np.ndarray] | None],
    sizes: list[int],
) -> Level:
    some = [part for part in parts if part]
    arrays = {
        key: np.vstack(
            [
                part[key] if part else np.full((size, example.shape[1]), np.nan)
                for part, size in zip(parts, sizes, strict=True)
            ]
        )
        for key, example in some[0].items()
        if all(key in part for part in some)
    }
    mean, shared_sd = arrays["mean"], arrays["shared_sd"]
    return Level(
        measure=measure,
        trigger=trigger,
        known=np.isfinite(mean).all(axis=1),
        wear=np.nan_to_num(to_wear(measure, mean)),
        sd=np.nan_to_num(arrays["sd"]),
        shared_sd=None if np.isnan(shared_sd).all() else np.nan_to_num(shared_sd),
        extrapolated=arrays["extrapolated"] > 0,
        worse={key: np.nan_to_num(each) for key, each in arrays.items() if isinstance(key, tuple)},
    )


def _with_latest(db: Warehouse, cycles: pd.DataFrame, base_year: int) -> pd.DataFrame:
    """A cycle has the traffic of its start, and a plan wants today's."""
    ids = pd.Index(cycles["section_id"])
    names = ", ".join(identifier(name) for name in db.columns("sections") if name != "geometry")
    sections = db.frame(f"SELECT {names} FROM sections")
    traffic = db.frame(
        """
        SELECT
            section_id,
            arg_min(aadt, (year > $year, abs(year - $year))) AS aadt,
            arg_min(truck_pct, (year > $year, abs(year - $year))) AS truck_pct,
            arg_min(esal, (year > $year, abs(year - $year))) AS annual_esal
        FROM annual_traffic
        GROUP BY section_id
        """,
        {"year": base_year},
    )
    own, latest = (
        each.set_index("section_id").reindex(ids).reset_index(drop=True)
        for each in (sections, traffic)
    )
    cycles = cycles.drop(columns=list(latest), errors="ignore")
    return pd.concat(
        [cycles, latest, own.drop(columns=[*cycles, *latest], errors="ignore")], axis=1
    )


def _years(days: pd.Series, base: date) -> np.ndarray:
    """Work belongs to the year of the first survey that could show it."""
    since = (pd.to_datetime(days) - pd.Timestamp(base)).dt.days.to_numpy(float, na_value=np.nan)
    return np.ceil((since - 1) / DAYS_A_YEAR)


def _last_work(db: Warehouse, ids: pd.Series, base: date) -> np.ndarray:
    last = db.frame(
        """
        SELECT section_id, work_type, max(job_date) AS day
        FROM (
            SELECT section_id, work_type, job_date FROM jobs
            UNION ALL
            SELECT section_id, work_type, work_date FROM works WHERE work_type = 'maintenance'
            UNION ALL
            SELECT section_id, 'overlay', start_date FROM cycles WHERE start_reason = 'inferred'
        )
        GROUP BY ALL
        """
    )
    road = pd.Index(ids).get_indexer(pd.Index(last["section_id"]))
    heaviness = pd.Index(list(USUAL_GAP_YR)).get_indexer(pd.Index(last["work_type"]))
    years = np.full((len(USUAL_GAP_YR), len(ids)), -np.inf)
    years[heaviness[road >= 0], road[road >= 0]] = _years(last["day"], base)[road >= 0]
    return np.maximum.accumulate(years[::-1])[::-1]
