"""Start from another network's model: its terms and distribution, and its estimates as a prior."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from pavecast.base.contract import Event
from pavecast.models.lifetime.cycles import bears_late_entry, with_bounds
from pavecast.models.lifetime.neighbours import has_regions
from pavecast.models.lifetime.predictor import KIND, LifePredictor
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.specification import Borrowed, Specification
from pavecast.models.lifetime.subject import in_words, stored_event
from pavecast_contracts.model_file import ModelFile
from pavecast_models.errors import FitError
from pavecast_models.lifetime.solver import FRAILTY_SD, LOG_SCALE
from pavecast_models.prior import LEVEL, borrowed_prior


def read_prior(file: ModelFile, event: Event, settings: LifetimeSettings) -> LifePredictor:
    """The other network's model, without its groups' effects. Refuses one that cannot serve."""
    if file.fit.predictor is None:
        raise FitError(f"The prior is {file.fit.status}, and has no estimates. {file.fit.reason}")

    state = file.fit.predictor.state
    if file.fit.predictor.kind != KIND or stored_event(state).surfaces != event.surfaces:
        raise FitError(f"The prior is a {file.model} model, and this needs one of its own kind.")
    if replace(stored_event(state), measure=event.measure) != event:
        raise FitError(
            f"The prior's event is that {in_words(stored_event(state))}. Use the same thresholds."
        )

    source = LifePredictor.read(file.fit.predictor)
    if source.stages or settings.instruments:
        raise FitError(
            "A prior cannot be combined with instruments, on either side: a corrected effect and "
            "an uncorrected one are not the same quantity."
        )

    theirs = {
        "formula": source.result.design.formula,
        "scale": source.scale,
        "distribution": source.result.distribution,
    }
    for key, value in theirs.items():
        ours = getattr(settings, key)
        if ours is not None and ours.replace(" ", "") != value.replace(" ", ""):
            raise FitError(f"The prior's {key} is `{value}`. Remove `{key}` from the settings.")
    if settings.shrinkage is not None:
        raise FitError("A prior takes the place of `shrinkage`. Remove one from the settings.")

    # Its sites are not ours, though they may have the same names.
    return replace(source, effects=source.effects.unplaced())


def borrow(
    cycles: pd.DataFrame, source: LifePredictor, settings: LifetimeSettings
) -> Specification:
    result, formula = source.result, source.result.design.formula
    rows = with_bounds(cycles, source.scale)
    if len(rows) and not source.regression.covers(rows).any():
        inputs = source.regression.inputs
        lacking = [name for name in inputs if rows[name].isna().all()] or inputs
        raise FitError(f"No cycle has all of the prior's terms. It needs {', '.join(lacking)}.")

    # A network within one region has that region's effect in its intercept, not in its frailty.
    deviations = {level.name: level.deviation for level in source.effects.levels}
    region = 0.0 if has_regions(rows) else deviations.pop("region", 0.0)
    variances = np.maximum(np.square(list(deviations.values())), 1e-12)

    names, values = list(result.estimates.names), result.estimates.values.copy()
    covariance = result.estimates.covariance.copy()
    if deviations:
        # That one agency's neighbours share next to nothing does not show that another's do.
        at = names.index(FRAILTY_SD)
        values[at] = max(np.sqrt(variances.sum()), 0.1 * result.scale)
        covariance[at, at] += (settings.prior_allowance * result.scale) ** 2
    if LEVEL in names:
        covariance[names.index(LEVEL), names.index(LEVEL)] += region**2

    prior = borrowed_prior(
        names,
        values,
        covariance,
        settings.prior_allowance,
        centres=source.centres,
        log_terms=[LOG_SCALE],
    )
    if deviations and not settings.frailty:
        raise FitError("The prior has a frailty, so its scale is too small for `frailty = false`.")

    truncated = settings.left_truncated
    if truncated is None:
        truncated = bears_late_entry(rows, with_bounds(rows, source.scale, truncated=True))

    return Specification(
        formula,
        source.scale,
        result.distribution,
        levels=tuple(deviations),
        truncated=truncated,
        limited=source.limited,
        borrowed=Borrowed(source, prior, tuple(variances / variances.sum())),
    )
