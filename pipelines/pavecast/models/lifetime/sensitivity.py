"""How each input moves life, averaged over cycles as they are, whatever terms it appears in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pavecast.models.lifetime.predictor import LifePredictor
from pavecast_models.formula.columns import as_numbers, as_text

DEVIATIONS = (-3, -1, 0, 1, 3)
_ROWS = 200
_MAX_LEVELS = 8


@dataclass(frozen=True)
class Response:
    """The log of life at some values of one input, less that at its reference, with errors."""

    column: str
    values: list[Any]
    reference: Any
    is_number: bool  # if so, `values` lie at `DEVIATIONS` from the mean, kept within the range
    log_ratio: np.ndarray
    std_error: np.ndarray
    median_life: float  # at the reference
    deviation: float = 0.0


def responses(model: LifePredictor, rows: pd.DataFrame) -> list[Response]:
    """Each input is set in turn, on an evenly spaced sample of the cycles that record it."""
    life = model.result.life(model.as_built(rows.iloc[:1]))
    to_median = life.quantile(0.5)[0] / np.exp(life.location[0])
    return [found for name in model.inputs for found in _response(model, rows, name, to_median)]


def _response(
    model: LifePredictor, rows: pd.DataFrame, name: str, to_median: float
) -> Iterator[Response]:
    known = np.flatnonzero(rows[name].notna())
    column = rows[name].iloc[known]
    if column.nunique() < 2:
        return

    targets = [stage.target for stage in model.stages.stages] if model.stages else []
    designs = [model.result.design, *targets]
    is_number, deviation, values = False, 0.0, list[Any]()
    if any(name in design.texts for design in designs):
        text = as_text(column)
        commonest = np.argsort(-np.bincount(text.codes), kind="stable")[:_MAX_LEVELS]
        values = [text.labels[code] for code in commonest]
    elif column.nunique() == 2 or any(f"C({name}" in design.formula for design in designs):
        values = np.unique(as_numbers(column))[:_MAX_LEVELS].tolist()
    else:
        numbers, is_number = as_numbers(column), True
        deviation = float(numbers.std())
        spaced = numbers.mean() + deviation * np.array(DEVIATIONS)
        values = np.clip(spaced, numbers.min(), numbers.max()).tolist()

    sample = rows[model.inputs].iloc[known[:: -(-len(known) // _ROWS)]]
    tried = sample.iloc[np.tile(np.arange(len(sample)), len(values))]
    tried = model.as_designed(tried.assign(**{name: np.repeat(values, len(sample))}))
    design = model.result.design
    if not design.complete(tried).all():
        return  # such as the log of a difference that the change makes negative

    means = design.matrix(tried).reshape(len(values), len(sample), -1).mean(axis=1)
    at = DEVIATIONS.index(0) if is_number else 0
    contrasts, params = means - means[at], model.result.params.to_numpy()
    covariance = model.result.estimates.covariance[: len(params), : len(params)]
    errors = np.sqrt(np.maximum(((contrasts @ covariance) * contrasts).sum(axis=1), 0))

    median = to_median * np.exp(means[at] @ params)
    yield Response(
        name, values, values[at], is_number, contrasts @ params, errors, float(median), deviation
    )
