"""`distress_risk`: the chance that single distresses call for work (the Ontario study)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from pavecast.base.contract import FitContext, Model, Outcome
from pavecast.base.metrics import mean_metric
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.models.backtest import LONGEST_HORIZON_YR, MIN_HORIZON_ROWS, Scorecard
from pavecast.models.condition.curve_forecast import AGE
from pavecast.models.condition.grouping import Grouping, borrowing_warnings, family_columns, serving
from pavecast.models.condition.risk_exhibits import (
    AGE_LIMITS,
    age_chart,
    risk_parameters,
    risk_table,
)
from pavecast.models.condition.settings import NUMERIC_TYPES, FamilySettings, too_few_years
from pavecast.models.condition.stored import state_of
from pavecast_contracts.model_file import Fit, Metric, Predictor, Quantity, Split
from pavecast_models.condition.family_risks import FamilyRisks, fit_family_risks
from pavecast_models.condition.risk import standard_draws
from pavecast_models.errors import FitError
from pavecast_models.inputs import read_inputs

KIND = "family_risks"
BASELINE = "the network's own share"
SAMPLE_SECTIONS = 12_000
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

    @field_validator("thresholds")
    @classmethod
    def _rise_with_wear(cls, thresholds: dict[str, float] | None) -> dict[str, float] | None:
        if "pci" in (thresholds or {}):
            raise ValueError(
                "a distress fails above its threshold, but `pci` falls with wear: leave it to "
                "time_to_trigger"
            )
        return thresholds


Context = FitContext[RiskSettings]


def _surveyed(db: Warehouse, settings: RiskSettings) -> dict[str, float]:
    types, wanted = db.columns("observations"), settings.thresholds or THRESHOLDS
    return {
        name: limit
        for name, limit in wanted.items()
        if name in db.columns("surveys")
        and types.get(name) in NUMERIC_TYPES
        and db.value(f"SELECT count({identifier(name)}) FROM observations")
    }


def _any_measured(thresholds: dict[str, float]) -> str:
    return " OR ".join(f"{identifier(name)} IS NOT NULL" for name in thresholds)


def lacks(db: Warehouse, settings: RiskSettings) -> str | None:
    surveyed = _surveyed(db, settings)
    if absent := [f"`{name}`" for name in settings.thresholds or () if name not in surveyed]:
        return f"`thresholds` names {', '.join(absent)}, of which no survey has a number."
    if not surveyed:
        return f"No survey has any of {', '.join(THRESHOLDS)}."

    measured = _any_measured(surveyed)
    years = db.value(f"SELECT count(DISTINCT year(survey_date)) FROM observations WHERE {measured}")
    if short := too_few_years("Distresses were", years):
        return short
    if settings.thresholds is None and len(surveyed) < 2:
        return (
            f"Only {next(iter(surveyed))} is surveyed, and this model compares distresses. Name "
            "others, or that one alone, in `thresholds`."
        )
    return None


def _load(db: Warehouse, thresholds: dict[str, float], settings: RiskSettings) -> pd.DataFrame:
    columns = [name for name in family_columns(settings) if name in db.columns("cycle_features")]
    return db.run_script(
        __package__,
        "yearly_distress.sql",
        worst=", ".join(f"max({name})::DOUBLE AS {name}" for name in map(identifier, thresholds)),
        share=f"{SAMPLE_SECTIONS} / {max(db.count('sections'), 1)}",
        any_measured=_any_measured(thresholds),
        family_columns="".join(f", {identifier(name)}" for name in columns),
    ).df()


def _with_age(grouping: Grouping) -> Grouping:
    """Age splits first, so that a thin family borrows from surfaces of its own age."""
    return replace(
        grouping,
        columns=["age_yr", *grouping.columns],
        numeric=["age_yr", *grouping.numeric],
        classes=grouping.classes | {"age_yr": AGE_LIMITS},
    )


@dataclass(frozen=True)
class _Simulator:
    thresholds: dict[str, float]
    normals: np.ndarray
    settings: RiskSettings

    def risks(self, years: pd.DataFrame, grouping: Grouping) -> FamilyRisks:
        return fit_family_risks(
            years[list(self.thresholds)].to_numpy(dtype=float, na_value=np.nan),
            years["cycle_no"].to_numpy(),
            grouping.families(years),
            self.thresholds,
            self.normals,
            self.settings.min_cycles,
        )

    def score(
        self, training: pd.DataFrame, test: pd.DataFrame, split: Split, card: Scorecard
    ) -> None:
        """Brier scores of the risks by family and age. `test` may have a `horizon`."""
        try:
            grouping = _with_age(Grouping.choose(training, self.settings))
            model = self.risks(training, grouping)
        except FitError as error:
            card.refuse(split, error)
            return

        names = list(model.risks[()].probabilities)
        chances = model.table(names)
        card.fitted(split, chances.fillna(-1))
        predicted = chances.take(grouping.families(test).served_by(list(model.risks)))
        values = test[names].to_numpy(dtype=float, na_value=np.nan)
        failed = values > [self.thresholds[name] for name in names]
        row, column = np.nonzero(~np.isnan(values))
        if not len(row):
            return

        sites, observed = test["site_no"].to_numpy(), failed[row, column].astype(float)
        theirs = chances[names].to_numpy()[0, column]
        ours = predicted[names].to_numpy()[row, column]
        ours = np.where(np.isnan(ours), theirs, ours)
        ours_off, theirs_off, where = ours - observed, theirs - observed, sites[row]

        def brier(at: np.ndarray | slice, **labels: Any) -> Metric:
            squares = ours_off[at] ** 2, theirs_off[at] ** 2
            return mean_metric("brier", *squares, where[at], "lower", split=split, **labels)

        metrics = [
            brier(slice(None), decisive=split == "unseen_sites"),
            mean_metric("mean_error", ours_off, theirs_off, where, None, split=split),
        ]
        horizons = test["horizon"].to_numpy()[row] if "horizon" in test else np.zeros(len(row))
        for year in range(1, LONGEST_HORIZON_YR + 1):
            if (at := horizons == year).sum() >= MIN_HORIZON_ROWS:
                metrics.append(brier(at, horizon_yr=year))

        # Whether any distress failed is known only where all of the family's were measured.
        complete = ~(np.isnan(values) & predicted[names].notna().to_numpy()).any(axis=1)
        if complete.any():
            happened = failed[complete].any(axis=1)
            squares = (
                (predicted["union"].to_numpy()[complete] - happened) ** 2,
                (chances["union"][0] - happened) ** 2,
            )
            metrics.append(
                mean_metric("brier_any", *squares, sites[complete], "lower", split=split)
            )
        card.add(split, metrics, sites[row], ours, observed)


def fit(context: Context) -> Outcome:
    settings, thresholds = context.settings, _surveyed(context.db, context.settings)
    normals = standard_draws(len(thresholds), settings.draws, context.validation.seed)
    simulator = _Simulator(thresholds, normals, settings)

    years = _load(context.db, thresholds, settings)
    grouping = Grouping.choose(years, settings)
    overall, by_age = (simulator.risks(years, each) for each in (grouping, _with_age(grouping)))

    card, held_out = Scorecard(), years["site_held_out"]
    simulator.score(years[~held_out], years[held_out], "unseen_sites", card)
    if context.earlier and context.cutoff:
        later = years.assign(horizon=years["survey_year"] - context.cutoff.year)
        earlier = _load(context.earlier, thresholds, settings)
        simulator.score(earlier, later[later["horizon"] > 0], "later_years", card)
    status, reason = card.judge(BASELINE)

    families, network = grouping.families(years), overall.risks[()]
    ages = pd.DataFrame({"age_yr": [*AGE_LIMITS, AGE_LIMITS[-1] + 1]})
    bands = _with_age(Grouping([], [], {})).labels(ages)["age_yr"].tolist()
    dated = any((band,) in by_age.risks for band in bands)
    state = {
        "thresholds": thresholds,
        "grouping": grouping.to_dict(),
        "overall": overall.to_list(),
        "by_age": by_age.to_list(),
        "oldest": float(years["age_yr"].fillna(0).max()),
    }
    limits = ", ".join(f"{name} over {limit:g}" for name, limit in thresholds.items())
    return Outcome(
        Fit(
            status=status,
            reason=reason,
            description=f"The chance that a year's surveys find a distress past its threshold, for "
            f"{grouping.describe()}: at all ages, and in 5-year classes of age.",
            equation=[
                f"A surface fails by distress with {limits}.",
                f"Each family's distresses are drawn together {settings.draws:,} times, from their "
                "surveyed distributions and with their surveyed correlation.",
                f"Over the whole network the largest single chance is {network.largest:.1%}, and "
                f"the chance of any is {network.union:.1%} (Monte Carlo error "
                f"{network.error(network.union):.1%}).",
            ],
            parameterisation="Shares of the draws, with their Monte Carlo standard errors.",
            units={"age_yr": "yr"} | grouping.units,
            parameters=risk_parameters(overall),
            statistics={"draws": settings.draws, "seed": context.validation.seed} | card.statistics,
            counts={
                "cycle_years": len(years),
                "cycles": years["cycle_no"].nunique(),
                "sites_in_sample": years["site_no"].nunique(),
                "sites_in_network": context.db.count("sites"),
            },
            metrics=card.metrics,
            warnings=borrowing_warnings(families, overall.risks) + card.warnings,
            predictor=Predictor(kind=KIND, state=state),
            exhibits={"risks": risk_table(overall, families, years, thresholds)},
            charts=({"by_age": age_chart(by_age, bands, thresholds)} if dated else {})
            | card.charts(Quantity(label="share past a threshold")),
        )
    )


def predict(fit: Fit, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's family's risks: at its `age_yr` if the rows have one, else at all ages."""
    state = state_of(fit.predictor, KIND)
    grouping, dated = Grouping(**state["grouping"]), "age_yr" in rows
    too_old = np.zeros(len(rows), dtype=bool)
    if dated:
        grouping = _with_age(grouping)
        too_old = read_inputs(rows, [AGE])["age_yr"].to_numpy() > state["oldest"]

    model = FamilyRisks.from_list(state["by_age" if dated else "overall"])
    families, fitted = grouping.families(rows), list(model.risks)
    served = families.served_by(fitted)
    chances = model.table(list(state["thresholds"])).rename(columns={"union": "any"})
    chances = chances.add_suffix("_probability")
    chances["monte_carlo_error"] = [risk.error(risk.union) for risk in model.risks.values()]

    found = chances.take(served).set_axis(rows.index)
    source = serving(families, fitted)
    source["borrowed"] |= np.array([bool(names) for names in model.borrowed.values()])[served]
    return found.assign(**source, extrapolated=too_old | (dated & (served == 0)))


MODEL = Model(
    title="Risk of failure by single distresses",
    settings=RiskSettings,
    lacks=lacks,
    fit=fit,
    predict=predict,
)
