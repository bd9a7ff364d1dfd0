"""A model file as a page: what it says, whether to trust it, and its own charts and tables."""

from dataclasses import dataclass

from pavecast.base.metrics import lead
from pavecast.models.classes.state import KIND as CHAIN
from pavecast.report.svg.chart import Figure, draw
from pavecast.report.tables import Table, exhibit_table, table
from pavecast.report.units import convert_chart, convert_exhibit
from pavecast.report.wording import number, plain
from pavecast.settings.report import UnitSystem
from pavecast_contracts.model_file import Fit, Metric, ModelFile

SPLITS = {
    "unseen_sites": "Unseen sites",
    "later_years": "Later years",
    "unseen_sections": "Unseen sections of seen sites",
    "training": "Its own data",
}
VERDICTS = {
    "validated": "Yes, as far as it was tested.",
    "unvalidated": "It has not been shown to beat its baseline.",
    "skipped": "The data cannot support it.",
    "failed": "It could not be fitted.",
}
_SCORE_NAMES = {
    "rmse": "Typical error, RMSE",
    "coverage_90": "Share inside the 90% interval",
    "log_likelihood": "Mean log-likelihood",
    "brier": "Brier score",
    "brier_score": "Brier score",
    "weighted_rmse": "RMSE, weighted for the roads that were resurfaced",
    "weighted_brier_score": "Brier score, weighted for the roads that were resurfaced",
    "concordance": "Concordance; the baseline is the survey schedule alone",
}
KEY_SCORES = ("coverage_90", "brier_score", "concordance")  # shown beside the deciding ones


@dataclass(frozen=True)
class FitPage:
    name: str
    fit: Fit
    scores: Table
    figures: list[Figure]
    matrix: Table | None  # a chain's, which is shown unfolded
    exhibits: list[Table]
    details: list[Table]


@dataclass(frozen=True)
class ModelPage:
    title: str
    verdict: str
    doubted: bool
    cautions: list[str]
    key_scores: Table
    default: FitPage
    variants: list[FitPage]


def model_page(file: ModelFile, title: str, units: UnitSystem) -> ModelPage:
    fit, cautions = file.fit, _cautions(file.fit)
    doubted = fit.status == "validated" and bool(cautions)
    verdict = "With care." if doubted else VERDICTS[fit.status]
    if fit.status == "unvalidated" and fit.baseline:
        verdict += " Its forecasts are the baseline's."
    names = {*KEY_SCORES, *(each.metric for each in fit.metrics if each.decisive)}
    key_scores = [each for each in _tests(fit) if each.metric in names]
    return ModelPage(
        title=title,
        verdict=verdict,
        doubted=doubted,
        cautions=cautions,
        key_scores=_scores("How it scored on data that it had not seen", key_scores),
        default=_fit_page(file.model, file.fit, units),
        variants=[_fit_page(name, fit, units) for name, fit in file.variants.items()],
    )


def _fit_page(name: str, fit: Fit, units: UnitSystem) -> FitPage:
    overall = [metric for metric in fit.metrics if metric.horizon_yr is None]
    by_horizon = [metric for metric in fit.metrics if metric.horizon_yr is not None]
    facts = [[plain(key), value] for key, value in (fit.counts | fit.statistics).items()]
    tables = {
        key: exhibit_table(convert_exhibit(each, units)) for key, each in fit.exhibits.items()
    }
    return FitPage(
        name=name,
        fit=fit,
        scores=_scores("All scores", overall),
        figures=[draw(convert_chart(chart, units)) for chart in fit.charts.values()],
        matrix=tables.pop("transitions", None),
        exhibits=list(tables.values()),
        details=[
            _parameters(fit),
            _scores("Scores by years ahead", by_horizon),
            table("Counts and statistics", ["Name", "Value"], facts),
        ],
    )


def _is_clear(metric: Metric) -> bool:
    """A difference within two of its standard errors may be chance."""
    return abs(lead(metric) or 0) > 2 * (metric.gain_std_error or 0)


def _tests(fit: Fit) -> list[Metric]:
    """The overall scores on data that the scored fit had not seen."""
    return [each for each in fit.metrics if each.horizon_yr is None and each.split != "training"]


def _comparison(metric: Metric) -> str | None:
    gain = lead(metric)
    if gain is None:
        return None
    if abs(gain) < 1e-9:
        return "the same"
    word = "better" if gain > 0 else "worse"
    if metric.gain_std_error is None:
        return word
    return f"clearly {word}" if _is_clear(metric) else f"{word}, within chance"


def _scores(title: str, metrics: list[Metric]) -> Table:
    order = list(SPLITS)
    rows = [
        [
            SPLITS[metric.split],
            _SCORE_NAMES.get(metric.metric, plain(metric.metric))
            + (" (decides the status)" if metric.decisive else ""),
            metric.horizon_yr,
            number(metric.value)
            + (f" ± {number(metric.std_error, 2)}" if metric.std_error else ""),
            metric.baseline,
            _comparison(metric),
            metric.rows,
        ]
        for metric in sorted(metrics, key=lambda each: (order.index(each.split), not each.decisive))
    ]
    headers = ["Tried on", "Score", "Years ahead", "Model", "Baseline", "The model is", "Rows"]
    caption = "± is one standard error. Errors are in the model's own SI units."
    return table(title, headers, rows, caption, right=["Model"])


def _cautions(fit: Fit) -> list[str]:
    """What the scores say against a model, whatever its status."""
    cautions = []
    if fit.status == "validated" and not any(each.split == "later_years" for each in fit.metrics):
        cautions.append("The record is too short to try it on later years.")

    # An interval of whole classes holds more than its share.
    most_held = 1 if fit.predictor and fit.predictor.kind == CHAIN else 0.96
    for metric in _tests(fit):
        where = SPLITS[metric.split].lower()
        if metric.decisive and (lead(metric) or 0) < 0:
            cautions.append(f"On {where} it did worse than its baseline.")
        if metric.metric == "coverage_90" and not 0.85 <= metric.value <= most_held:
            cautions.append(f"On {where} its 90% intervals held {metric.value:.0%} of the time.")
    return cautions


def _parameters(fit: Fit) -> Table:
    rows = [
        [each.family, each.term, number(each.estimate, 4), each.std_error]
        for each in fit.parameters
    ]
    headers = ["Family", "Term", "Estimate", "Standard error"]
    return table("Parameters", headers, rows, fit.parameterisation or "", right=["Estimate"])
