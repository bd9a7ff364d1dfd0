"""Each measure on the page: its name, units and limits, and its surveys and forecasts."""

from typing import Any

import numpy as np
import pyarrow as pa

from pavecast.base.warehouse import identifier
from pavecast.explore.packing import Packer, as_stored
from pavecast.export.network import NetworkViews, in_units

_PARTS = ("mean", "lower", "upper")


def pack_measures(network: NetworkViews, packer: Packer) -> list[dict[str, Any]]:
    """The first is the one that the page opens on."""
    names = sorted({*network.surveyed, *network.forecast}, key=lambda name: _rank(network, name))
    return [_measure(network, name, packer) for name in names]


def _rank(network: NetworkViews, name: str) -> tuple[object, ...]:
    """Measures that cover much of the network come first, and among them those of a whole road."""
    sections = 0
    if name in network.surveyed:
        sections = network.db.value(
            f"SELECT count(DISTINCT section_id) FROM surveys WHERE {identifier(name)} IS NOT NULL"
        )
    declared = network.measures.get(name)
    is_minor = sections < network.db.count("sections") / 2
    is_rating = bool(declared and declared.is_rating)
    return (
        is_minor,
        name not in network.forecast,
        not is_rating,
        name != "iri_m_km",
        -sections,
        name,
    )


def _measure(network: NetworkViews, name: str, packer: Packer) -> dict[str, Any]:
    surveys = _surveys(network, name) if name in network.surveyed else None
    forecasts = _forecasts(network, name) if name in network.forecast else None

    seen = surveys["value"].to_numpy() if surveys else np.empty(0)
    if not len(seen) and forecasts:
        seen = forecasts[0]["mean"][np.isfinite(forecasts[0]["mean"])]
    measure = _described(network, name, seen if len(seen) else np.zeros(1))

    decimals = measure["stored_decimals"]
    measure["surveys"] = packer.table(surveys, {"value": decimals}) if surveys else None
    if forecasts:
        matrices, sources = forecasts
        packed = {part: packer.numbers(values, decimals) for part, values in matrices.items()}
        measure["forecasts"] = packed | packer.table(sources)
        measure["after_work"] = {
            scenario: packer.numbers(means, decimals)
            for scenario, means in _after_work(network, name, len(sources)).items()
        }
    return measure


def _described(network: NetworkViews, name: str, seen: np.ndarray) -> dict[str, Any]:
    quantity, declared = network.quantity(name), network.measures.get(name)
    is_chance = name not in network.surveyed and name.endswith("_probability")
    size = float(np.quantile(np.abs(seen), 0.95)) or float(np.abs(seen).max())

    units = {}
    for system in ("si", "us"):
        unit, factor = ("%", 100.0) if is_chance else in_units(quantity, system)
        decimals = 0 if is_chance or size * factor > 100 else 1 if size * factor > 10 else 2
        units[system] = {"unit": unit, "factor": factor, "decimals": decimals}
    decimals = 3 if is_chance or size <= 10 else 2

    good, poor, trigger = network.db.execute(
        """
        SELECT
            max(good_limit), max(poor_limit),
            (SELECT mode(trigger ORDER BY trigger) FROM remaining_life WHERE governing_measure = $1)
        FROM (FROM network_condition UNION ALL BY NAME FROM network_outlook) WHERE measure = $1
        """,
        [name],
    ).fetchall()[0]
    falling = declared.falling if declared else good is not None and good > poor
    return {
        "name": name,
        "label": quantity.label,
        "units": units,
        "stored_decimals": decimals,
        "is_chance": is_chance,
        "falling": falling,
        "classes": declared.classes if declared else [],
        "range": declared.limits if declared else None,
        # Rounded as the values are, so that one which lies on a limit stays on it.
        "limits": None if good is None else as_stored(np.array([good, poor]), decimals),
        "trigger": None if is_chance else trigger,
        "quantiles": np.quantile(seen, [0.2, 0.4, 0.6, 0.8]),
    }


def _surveys(network: NetworkViews, name: str) -> pa.Table:
    """A stretch has one survey a year: the mean of its sections' last ones."""
    value = f"surveys.{identifier(name)}"
    joined = network.db.value("SELECT count(*) > count(DISTINCT road) FROM roads")
    period = "year(survey_date)" if joined else "survey_date"
    return network.table(
        f"""
        SELECT
            road,
            max(survey_date) - DATE '1970-01-01' AS day,
            weighted_avg(value, weight) AS value,
            bool_and(copied) AS copied,
            if(count(DISTINCT survey_date) > 1, 'year', max(date_precision)) AS precision
        FROM (
            SELECT
                section_id, survey_date, date_precision, {value} AS value,
                coalesce($1 IN string_split(carried_forward, ','), false) AS copied
            FROM surveys WHERE isfinite({value})
            QUALIFY survey_date = max(survey_date) OVER (PARTITION BY section_id, {period})
        )
        JOIN roads USING (section_id)
        GROUP BY road, {period} ORDER BY road, day
        """,
        [name],
    )


def _forecasts(network: NetworkViews, name: str) -> tuple[dict[str, np.ndarray], pa.Table]:
    """Matrices of years by roads, and for each road where its forecast comes from."""
    means = ", ".join(f"weighted_avg({part}, weight) AS {part}" for part in _PARTS)
    rows = network.table(
        f"SELECT road, year, {means} FROM forecasts JOIN roads USING (section_id) "
        "WHERE measure = $1 GROUP BY road, year",
        [name],
    )
    sources = network.table(
        """
        SELECT basis, extrapolated_from FROM (SELECT DISTINCT road FROM roads)
        LEFT JOIN (
            SELECT road, min(basis) AS basis, min(year) FILTER (extrapolated) AS extrapolated_from
            FROM forecasts JOIN roads USING (section_id) WHERE measure = $1 GROUP BY road
        ) USING (road)
        ORDER BY road
        """,
        [name],
    )

    place = rows["year"].to_numpy() - (network.base_year or 0) - 1, rows["road"].to_numpy()
    matrices = {}
    for part in _PARTS:
        matrices[part] = np.full((network.assumptions["horizon_yr"], len(sources)), np.nan)
        matrices[part][place] = rows[part].to_numpy()
    return matrices, sources


def _after_work(network: NetworkViews, name: str, roads: int) -> dict[str, np.ndarray]:
    """By scenario, a matrix of the plan's years by roads. It is blank where no work changes it."""
    if not network.has("programme_forecasts"):
        return {}

    rows = network.db.frame(
        """
        WITH untreated AS (FROM forecasts JOIN roads USING (section_id) WHERE measure = $1),
        whole AS (
            SELECT road, year, sum(weight) AS weight, sum(mean * weight) AS total
            FROM untreated GROUP BY ALL
        )
        SELECT
            scenario, road, year,
            (total + sum((treated.mean - untreated.mean) * untreated.weight)) / whole.weight AS mean
        FROM programme_forecasts AS treated
        JOIN untreated USING (section_id, measure, year) JOIN whole USING (road, year)
        GROUP BY scenario, road, year, total, whole.weight
        """,
        [name],
    )
    found = {}
    for scenario, own in rows.groupby("scenario"):
        ahead = own["year"].to_numpy() - (network.base_year or 0) - 1
        found[scenario] = np.full((ahead.max() + 1, roads), np.nan)
        found[scenario][ahead, own["road"]] = own["mean"]
    return found
