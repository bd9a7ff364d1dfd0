"""The model file: one JSON document that is enough to predict with, and to judge the model by.

These classes are the source of the JSON Schema that each release carries.
"""

from typing import Any, Literal

from pydantic import Field

from pavecast_contracts.strict import Strict

MODEL_FORMAT = 2

Status = Literal["validated", "unvalidated", "skipped", "failed"]
Split = Literal["unseen_sites", "later_years", "unseen_sections", "training"]
Cell = str | bool | int | float | None


class Parameter(Strict):
    """One estimate. `family` is set where a model has a fit for each family or section."""

    term: str
    estimate: float
    std_error: float | None = None
    family: str | None = None


class Metric(Strict):
    """One score, beside a plain baseline's on the same rows."""

    metric: str
    value: float
    baseline: float | None = None
    split: Split = "unseen_sites"
    better: Literal["higher", "lower"] | None = None
    std_error: float | None = Field(None, description="Of the value, clustered by site")
    gain_std_error: float | None = Field(None, description="Of the value less the baseline")
    horizon_yr: int | None = None
    rows: int | None = None
    decisive: bool = Field(False, description="Whether this score decides the status")


class Backtest(Strict):
    """How the forecasts from one cut-off fared. A level has errors, and an event has chances."""

    measure: str = Field(description="What was forecast, as in `forecasts`")
    cutoff_year: int = Field(description="The last survey year that the fit knew")
    horizon_yr: int | None = Field(description="Years after the cut-off; NULL for all together")
    rows: int = Field(description="Later surveys of surfaces that were left in place")
    rmse: float | None = Field(None, description="Root mean squared error")
    baseline_rmse: float | None = Field(None, description="That of the last value plus drift")
    mean_error: float = Field(description="The mean of the forecast less what was found")
    coverage_90: float | None = Field(None, description="The share inside the 90% interval")
    brier: float | None = Field(None, description="Mean squared error of an event's chance")
    baseline_brier: float | None = Field(None, description="That of one curve in age")
    log_likelihood: float | None = Field(
        None, description="Mean log of the chance of each finding, given the survey before it"
    )
    baseline_log_likelihood: float | None = Field(None, description="That of one curve in age")
    expected: float = Field(description="The mean forecast; for an event, the share expected")
    found: float = Field(description="The mean found; for an event, the share found")
    expected_lower: float | None = Field(None, description="The 5% point of that mean")
    expected_upper: float | None = Field(None, description="Its 95% point")
    left_in_place: float = Field(description="The share of later surveys that could be scored")
    weighted_rmse: float | None = Field(
        None, description="`rmse`, weighted by the inverse chance of being left in place"
    )
    weighted_baseline_rmse: float | None = Field(None, description="`baseline_rmse`, so weighted")
    weighted_mean_error: float = Field(description="`mean_error`, so weighted")
    weighted_coverage_90: float | None = Field(None, description="`coverage_90`, so weighted")
    weighted_brier: float | None = Field(None, description="`brier`, so weighted")
    weighted_baseline_brier: float | None = Field(None, description="`baseline_brier`, so weighted")


class Quantity(Strict):
    """What an axis or a column shows. Values are in `unit`, which reports may convert."""

    label: str
    unit: str | None = None


class Series(Strict):
    """One line or set of points, with an optional band or error bars."""

    name: str
    x: list[float | str]
    y: list[float | None]
    style: Literal["line", "dashed", "step", "points", "bars"] = "line"
    lower: list[float | None] | None = None
    upper: list[float | None] | None = None


class Chart(Strict):
    """A plot as data, so that a report needs nothing but the model file."""

    title: str
    caption: str = ""
    x: Quantity
    y: Quantity
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    diagonal: bool = Field(False, description="Draw the line y = x")


class Exhibit(Strict):
    """A small table of results: a sensitivity table, a test, a first stage."""

    title: str
    caption: str = ""
    columns: dict[str, Quantity]
    rows: list[list[Cell]]


class Predictor(Strict):
    """All that a prediction needs. `kind` says how `state` is to be read."""

    kind: str
    state: dict[str, Any]


class Fit(Strict):
    """One fitted specification: a model's default, or one of its variants."""

    status: Status
    reason: str
    description: str = Field("", description="What was fitted, and to which rows")
    measure: str | None = Field(None, description="What it forecasts, as in `forecasts`")
    equation: list[str] = Field([], description="The equation and its effects, in plain terms")
    formula: str | None = None
    parameterisation: str | None = None
    units: dict[str, str] = Field({}, description="Of the response, time scale and inputs")
    parameters: list[Parameter] = []
    statistics: dict[str, Cell] = {}
    counts: dict[str, int] = {}
    metrics: list[Metric] = []
    backtests: list[Backtest] = []
    warnings: list[str] = []
    predictor: Predictor | None = None
    baseline: Predictor | None = Field(None, description="Forecasts while not `validated`, if set")
    exhibits: dict[str, Exhibit] = {}
    charts: dict[str, Chart] = {}


class ModelFile(Strict):
    """A model of one network."""

    format_version: int = MODEL_FORMAT
    model: str
    network: str
    simulated: bool = Field(False, description="Whether the data were simulated")
    settings: dict[str, Any] = {}
    fit: Fit
    variants: dict[str, Fit] = {}
