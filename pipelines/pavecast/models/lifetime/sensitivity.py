"""How each input moves life, averaged over cycles as they are, whatever terms it appears in."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.exhibits import Heading, series, table
from pavecast.models.lifetime.predictor import LifePredictor
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Chart, Exhibit, Quantity
from pavecast_models.formula.columns import as_numbers, as_text

DEVIATIONS = {"mean -3 SD": -3, "mean -1 SD": -1, "mean": 0, "mean +1 SD": 1, "mean +3 SD": 3}
MOST_SHOWN = 6  # effects in words, and lines in the chart
_ROWS = 200
_MAX_LEVELS = 8


class Sensitivity:
    """Each input is set in turn, on an evenly spaced sample of the cycles that record it."""

    def __init__(self, model: LifePredictor, rows: pd.DataFrame, units: Mapping[str, str]) -> None:
        self.model, self.regression, self.units = model, model.regression, units
        self.rows = rows[self.regression.inputs]
        life = model.result.life(self.regression.as_built(rows.iloc[:1]))
        self.to_median = life.quantile(0.5)[0] / np.exp(life.location[0])

        varying = [name for name, column in self.rows.items() if column.nunique() > 1]
        self.responses = [found for name in varying if (found := self._response(name)) is not None]

    def _values(self, name: str) -> tuple[list[Any], np.ndarray | None]:
        """Those to try, and for a number how many standard deviations each is from the mean."""
        column, designs = self.rows[name].dropna(), self.regression.designs
        if any(name in design.texts for design in designs):
            text = as_text(column)
            commonest = np.argsort(-np.bincount(text.codes), kind="stable")[:_MAX_LEVELS]
            return [text.labels[code] for code in commonest], None

        numbers = as_numbers(column)
        if column.nunique() == 2 or any(f"C({name}" in design.formula for design in designs):
            return np.unique(numbers)[:_MAX_LEVELS].tolist(), None
        spaced = numbers.mean() + numbers.std() * np.array(list(DEVIATIONS.values()))
        values = np.clip(spaced, numbers.min(), numbers.max())
        return values.tolist(), (values - numbers.mean()) / numbers.std()

    def _response(self, name: str) -> pd.DataFrame | None:
        values, deviations = self._values(name)
        known = np.flatnonzero(self.rows[name].notna())
        sample = known[:: -(-len(known) // _ROWS)]
        tried = self.rows.iloc[np.tile(sample, len(values))]
        tried = self.regression.as_designed(tried.assign(**{name: np.repeat(values, len(sample))}))
        design, estimates = self.regression.design, self.model.result.estimates
        if not design.complete(tried).all():
            return None  # such as the log of a difference that the change makes negative

        means = design.matrix(tried).reshape(len(values), len(sample), -1).mean(axis=1)
        reference, terms = 0 if deviations is None else len(values) // 2, means.shape[1]
        contrasts, params = means - means[reference], estimates.values[:terms]
        variances = ((contrasts @ estimates.covariance[:terms, :terms]) * contrasts).sum(axis=1)
        log_ratio, margin = contrasts @ params, 1.96 * np.sqrt(np.maximum(variances, 1e-24))

        labels = [f"{_plain(value)} {self.units[name]}".strip() for value in values]
        return pd.DataFrame(
            {
                "input": name,
                "at": "level" if deviations is None else list(DEVIATIONS),
                "deviations": np.nan if deviations is None else deviations,
                "value": labels,
                "reference": labels[reference],
                "life": self.to_median * np.exp(means @ params),
                "ratio": np.exp(log_ratio),
                "lower": np.exp(log_ratio - margin),
                "upper": np.exp(log_ratio + margin),
                "clarity": np.abs(log_ratio) / margin,
            }
        )

    def in_words(self) -> list[str]:
        if not self.responses:
            return []
        cases = pd.concat(self.responses).query("at in ('level', 'mean +1 SD') and ratio != 1")
        return [
            f"With {case.input} {case.value} in place of {case.reference}, life changes by "
            f"{case.ratio - 1:+z.0%} (95% interval {case.lower - 1:+z.0%} to "
            f"{case.upper - 1:+z.0%})."
            for case in cases.nlargest(MOST_SHOWN, "clarity").itertuples()
        ]

    def exhibits(self) -> dict[str, Exhibit]:
        if not self.responses:
            return {}
        headings: dict[str, Heading] = {
            "input": "Input",
            "at": "At",
            "value": "Value",
            "life": ("Median life", CLOCKS[self.model.scale].unit),
            "ratio": "Ratio",
            "lower": "95% lower",
            "upper": "95% upper",
        }
        caption = (
            "Each input in turn, with the others as the cycles have them. A value beyond the data "
            "is brought back to their edge. Ratios are to the mean, or to the first level."
        )
        cases = pd.concat(self.responses, ignore_index=True)
        return {"sensitivity": table("Sensitivity of life", caption, cases, headings)}

    def charts(self) -> dict[str, Chart]:
        life = Quantity(label="Life, over that at the mean")
        return sensitivity_charts(self.responses, "ratio", life)


def sensitivity_charts(
    responses: list[pd.DataFrame], column: str, life: Quantity
) -> dict[str, Chart]:
    """Each of `responses` is one `input`, with `column` at some `deviations` if it is a number."""
    numbers = [each for each in responses if each["deviations"].notna().all()]
    numbers.sort(key=lambda each: each[column].min() / each[column].max())
    chart = Chart(
        title="What moves life most",
        caption="Each input in turn, up to three standard deviations from its mean.",
        x=Quantity(label="Standard deviations from the mean"),
        y=life,
        series=[
            series(each["input"].iloc[0], each["deviations"], each[column])
            for each in numbers[:MOST_SHOWN]
        ],
    )
    return {"sensitivity": chart} if numbers else {}


def _plain(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.3g}" if abs(value) < 999.5 else f"{value:.0f}"
