"""`distress_risk`: the chance that single distresses call for work (the Ontario study)."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from pavecast.base.contract import Description, Event, Model, Training
from pavecast.base.projection import Batch, Projection
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.measures import read_measures
from pavecast.models.condition import risk_exhibits as exhibits
from pavecast.models.condition import whole_cycle
from pavecast.models.condition.curve_forecast import AGE
from pavecast.models.condition.grouping import (
    Grouping,
    borrowing_warnings,
    family_columns,
    lacks_families,
    serving,
)
from pavecast.models.condition.index_surveys import surveyed_cycles
from pavecast.models.condition.risk_exhibits import AGE_LIMITS
from pavecast.models.condition.settings import FamilySettings
from pavecast.models.condition.trigger_exhibits import lives_of
from pavecast.models.condition.trigger_forecast import TriggerModel
from pavecast.models.surveys import (
    FIRST_ROWS_THEN_ALL,
    MIN_SURVEY_YEARS,
    Surveys,
    census,
    load_surveys,
    too_few_years,
)
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.condition.family_risks import FamilyRisks, fit_family_risks
from pavecast_models.condition.risk import TAIL_VALUES, standard_draws
from pavecast_models.errors import FitError
from pavecast_models.inputs import read_inputs

KIND = "family_risks"
SAMPLE_SURVEYS = 200_000
USUAL_CYCLE_YR = 15.0
THRESHOLDS = {
    "alligator_pct": 20.0,
    "longitudinal_pct": 38.0,
    "transverse_m_km": 190.0,
    "rut_mm": 12.0,
    "iri_m_km": 2.7,
}


class RiskSettings(FamilySettings):
    thresholds: dict[str, float] | None = Field(
        None,
        min_length=1,
        description="Each distress column of `surveys`, and the value above which it calls for "
        "work. By default, those that are surveyed of "
        + ", ".join(f"`{name}` {limit:g}" for name, limit in THRESHOLDS.items()),
    )
    draws: int = Field(20_000, ge=1000, le=1_000_000, description="Monte Carlo draws")
    cycle_yr: float | None = Field(
        None,
        gt=0,
        le=100,
        description="The length of a whole cycle. By default each family's mean life in "
        f"time_to_trigger, or {USUAL_CYCLE_YR:g} years without that model",
    )

    @field_validator("thresholds")
    @classmethod
    def _rise_with_wear(cls, thresholds: dict[str, float] | None) -> dict[str, float] | None:
        if "pci" in (thresholds or {}):
            raise ValueError(
                "a distress fails above its threshold, but `pci` falls with wear: leave it to "
                "time_to_trigger"
            )
        return thresholds


def _surveyed(db: Warehouse, settings: RiskSettings) -> dict[str, float]:
    wanted = settings.thresholds or THRESHOLDS
    return {
        name: limit
        for name, limit in wanted.items()
        if name in db.columns("surveys") and census(db, name).surveys
    }


def lacks(db: Warehouse, settings: RiskSettings) -> str | None:
    surveyed = _surveyed(db, settings)
    if absent := [f"`{name}`" for name in settings.thresholds or () if name not in surveyed]:
        return f"`thresholds` names {', '.join(absent)}, of which no survey has a number."
    if not surveyed:
        return f"No survey has any of {', '.join(THRESHOLDS)}."
    for name, measure in read_measures(db).items():
        if name in surveyed and measure.falling:
            return f"`{name}` falls with wear, and is no distress: leave it to time_to_trigger."

    columns = list(map(identifier, surveyed))
    rated = " OR ".join(f"{column} IS NOT NULL" for column in columns)
    enough = " OR ".join(
        f"count(DISTINCT cycle_id) FILTER ({column} IS NOT NULL) >= {settings.min_cycles} "
        f"AND count({column}) >= {2 * TAIL_VALUES}"
        for column in columns
    )
    for rows in FIRST_ROWS_THEN_ALL:
        [(years, is_enough)] = db.execute(
            f"SELECT count(DISTINCT year(survey_date)), {enough} FROM {rows} WHERE {rated}"
        ).fetchall()
        if years >= MIN_SURVEY_YEARS and is_enough:
            break

    if short := too_few_years("Distresses were", years):
        return short
    if settings.thresholds is None and len(surveyed) < 2:
        return (
            f"Only {next(iter(surveyed))} is surveyed, and this model compares distresses. Name "
            "others, or that one alone, in `thresholds`."
        )
    if not is_enough:
        return f"No distress has {2 * TAIL_VALUES} values, on {settings.min_cycles} cycles."
    return lacks_families(db, settings, rated)


def target(training: Training[RiskSettings]) -> Event:
    return Event(whole_cycle.MEASURE, _surveyed(training.db, training.settings), strictly=True)


def _load(db: Warehouse, names: list[str], columns: list[str]) -> tuple[Surveys, pd.DataFrame]:
    """The surveys, and each cycle's worst values of each year: they are often rated apart."""
    wanted = [*columns, "predates_records", "survey_date", "age_yr", "after_treatment"]
    surveys = load_surveys(db, wanted, names[0], SAMPLE_SURVEYS, also=names[1:])
    rows = surveys.rows
    years = rows.groupby(["cycle", rows["survey_date"].dt.year])[[*names, "age_yr"]].max()
    years = years.astype(float).reset_index("cycle").reset_index(drop=True)
    return surveys, years.join(surveys.cycles.drop(columns=years.columns, errors="ignore"), "cycle")


def _with_age(grouping: Grouping) -> Grouping:
    """Age splits first, so that a thin family borrows from surfaces of its own age."""
    return replace(
        grouping,
        columns=["age_yr", *grouping.columns],
        numeric=["age_yr", *grouping.numeric],
        classes=grouping.classes | {"age_yr": AGE_LIMITS},
    )


def fit(training: Training[RiskSettings]) -> Predictor:
    settings, thresholds = training.settings, _surveyed(training.db, training.settings)
    surveys, years = _load(training.db, list(thresholds), family_columns(settings))
    grouping = Grouping.choose(surveyed_cycles(surveys), settings)
    normals = standard_draws(len(thresholds), settings.draws, training.seed)

    values, cycles = years[list(thresholds)].to_numpy(), years["cycle"].to_numpy()
    state = {
        "thresholds": thresholds,
        "grouping": grouping.to_dict(),
        "oldest": float(years["age_yr"].fillna(0).max()),
    }
    for name, each in {"overall": grouping, "by_age": _with_age(grouping)}.items():
        families, least = each.families(years), settings.min_cycles
        state[name] = fit_family_risks(
            values, cycles, families, thresholds, normals, least
        ).to_list()

    with suppress(FitError):
        lives = whole_cycle.fit_any(surveys, grouping, thresholds, settings.min_cycles)
        state["whole_cycle"] = lives.stored().model_dump()
    return Predictor(kind=KIND, state=state)


def _over_a_cycle(predictor: Predictor) -> TriggerModel | None:
    stored = predictor.state.get("whole_cycle")
    return TriggerModel.read(Predictor(**stored)) if stored else None


def forecast(predictor: Predictor, batch: Batch) -> list[Projection]:
    model = _over_a_cycle(predictor)
    return whole_cycle.forecast(model, predictor.state["thresholds"], batch) if model else []


def _cycle_lengths(
    cycles: pd.DataFrame, settings: RiskSettings, trigger: TriggerModel | None
) -> tuple[np.ndarray, str]:
    """In the study a cycle lasts the mean time to maintenance by the index."""
    if trigger and not settings.cycle_yr:
        fitted = trigger.lives.families
        means = np.array([lives_of(trigger.lives, row)["mean_yr"] for row in range(len(fitted))])
        years = means[trigger.grouping.families(cycles).served_by(fitted)]
        if np.isfinite(years).all():
            return years, "the family's mean time to the trigger of the index"

    source = "set by" if settings.cycle_yr else "a usual one, which may be changed with"
    return np.full(len(cycles), settings.cycle_yr or USUAL_CYCLE_YR), f"{source} `cycle_yr`"


def describe(predictor: Predictor, training: Training[RiskSettings], variant: str | None) -> Fit:
    state, settings = predictor.state, training.settings
    thresholds, grouping = state["thresholds"], Grouping(**state["grouping"])
    overall, by_age = (FamilyRisks.from_list(state[name]) for name in ("overall", "by_age"))
    needed = training.needed.get("time_to_trigger")
    trigger = TriggerModel.read(needed) if needed else None

    columns = grouping.columns + (trigger.grouping.columns if trigger else [])
    surveys, years = _load(training.db, list(thresholds), columns)
    families, network = grouping.families(years), overall.risks[()]
    tables = {"risks": exhibits.risk_table(overall, families, years, thresholds)}
    warnings = borrowing_warnings(families, overall.risks)
    if model := _over_a_cycle(predictor):
        lengths = _cycle_lengths(surveys.cycles, settings, trigger)
        tables["whole_cycle"] = whole_cycle.cycle_table(
            model, surveys, thresholds, *lengths, settings.min_cycles
        )
    else:
        warnings.append(
            "No risk over a whole cycle is given: too few surfaces of known age were seen to fail."
        )

    ages = pd.DataFrame({"age_yr": [*AGE_LIMITS, AGE_LIMITS[-1] + 1]})
    bands = _with_age(Grouping([], [], {})).labels(ages)["age_yr"].tolist()
    dated = any((band,) in by_age.risks for band in bands)
    limits = ", ".join(f"{name} over {limit:g}" for name, limit in thresholds.items())
    return Description(
        description="The chance that a distress is past its threshold in a year's surveys, and "
        f"that one passes it at any time in a cycle, for {grouping.describe()}.",
        equation=[
            f"A surface fails by distress with {limits}.",
            f"Each family's distresses are drawn together {settings.draws:,} times, from their "
            "surveyed distributions and with their surveyed correlation.",
            f"In a year, over the whole network, the largest single chance is "
            f"{network.largest:.1%}, and the chance of any is {network.union:.1%} (Monte Carlo "
            f"error {network.error(network.union):.1%}).",
        ],
        parameterisation="Shares of the draws, with their Monte Carlo standard errors.",
        units={"age_yr": "yr"} | grouping.units,
        parameters=exhibits.risk_parameters(overall),
        statistics={"draws": settings.draws, "seed": training.seed},
        counts={
            "cycle_years": len(years),
            "cycles": years["cycle"].nunique(),
            "sites_in_sample": years["site"].nunique(),
            "sites_in_network": training.db.count("sites"),
        },
        warnings=warnings,
        exhibits=tables,
        charts={"by_age": exhibits.age_chart(by_age, bands, thresholds)} if dated else {},
    )


def predict(predictor: Predictor, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's family's risks in a year: at its `age_yr` if the rows have one, else at all ages.

    With an age, `distress_probability` is the chance that any has passed its threshold by then.
    """
    state, lives = predictor.state, _over_a_cycle(predictor)
    grouping, dated = Grouping(**state["grouping"]), "age_yr" in rows
    age = read_inputs(rows, [AGE])["age_yr"].to_numpy() if dated else np.zeros(len(rows))
    so_far = {}
    if dated and lives:
        new, unseen = np.zeros(len(rows)), np.full(len(rows), np.nan)
        chance, _ = lives.chance(grouping.families(rows), age[:, None], new, unseen)
        so_far[whole_cycle.MEASURE] = chance[0, :, 0]

    grouping = _with_age(grouping) if dated else grouping
    model = FamilyRisks.from_list(state["by_age" if dated else "overall"])
    families, fitted = grouping.families(rows), list(model.risks)
    served = families.served_by(fitted)
    chances = model.table(list(state["thresholds"])).rename(columns={"union": "any"})
    chances = chances.add_suffix("_probability")
    chances["monte_carlo_error"] = [risk.error(risk.union) for risk in model.risks.values()]

    found = chances.take(served).set_axis(rows.index)
    source = serving(families, fitted)
    source["borrowed"] |= np.array([bool(names) for names in model.borrowed.values()])[served]
    beyond = (age > state["oldest"]) | (dated & (served == 0))
    return found.assign(**source, extrapolated=beyond, **so_far)


MODEL = Model(
    title="Risk of failure by single distresses",
    settings=RiskSettings,
    lacks=lacks,
    target=target,
    fit=fit,
    forecast=forecast,
    describe=describe,
    predict=predict,
    fallback="itself",
    published=False,
    needs=("time_to_trigger",),
)
