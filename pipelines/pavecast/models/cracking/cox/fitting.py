"""Fit a Cox model and its variants to a history, as states that a model file can hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import pandas as pd

from pavecast.base.contract import Training
from pavecast.models.cracking.cox.predictor import CoxPredictor
from pavecast.models.cracking.cox.specification import DEFAULT_TERMS, Specification, specify
from pavecast.models.lifetime.cycles import counts_of, named_terms, read_cycles, sample_sites
from pavecast.models.lifetime.settings import Correction, CoxSettings
from pavecast.models.lifetime.subject import Subject
from pavecast_contracts.model_file import Predictor
from pavecast_models.formula import quote

SAMPLE_CYCLES = 10_000  # in a variant of the conventions
CORRECTIONS: dict[Correction, str] = {
    "control_function": "Control function",
    "substitution": "Substitution",
    "uncorrected": "Uncorrected",
}


def subject_of(training: Training[CoxSettings], every: int = 1) -> Subject:
    """Cracking, on every n-th of the sections that `sample_every` keeps along the routes."""
    subject, step = (
        Subject.stored("cracking", training.rules),
        training.settings.sample_every * every,
    )
    if step == 1:
        return subject

    position = "row_number() OVER (ORDER BY route, direction, begin_km, section_id) - 1"
    kept = f"SELECT section_id FROM sections QUALIFY ({position}) % {step} = 0"
    return replace(subject, lives=f"{subject.lives} AND section_id IN ({kept})")


def cycles_of(training: Training[CoxSettings], every: int = 1) -> pd.DataFrame:
    settings = training.settings
    terms = [*named_terms(settings), *map(quote, settings.endogenous or ())]
    terms += () if settings.formula else DEFAULT_TERMS
    return read_cycles(training.db, subject_of(training, every), terms)


def first_stages(training: Training[CoxSettings]) -> dict[str, Any]:
    """The terms, and the first stages that they need."""
    return specify(cycles_of(training), training.settings).to_dict()


def fit(training: Training[CoxSettings]) -> Predictor:
    specification = Specification.from_dict(training.first_stages or first_stages(training))
    return _fitted(specification, cycles_of(training), training)


def _fitted(
    specification: Specification, cycles: pd.DataFrame, training: Training[CoxSettings]
) -> Predictor:
    rows = specification.rows(cycles)
    result = specification.fit(rows)
    wanted = cycles[cycles["_overlay"]] if specification.overlays_only else cycles
    counts = counts_of(rows, wanted, specification.scale, specification.truncated)
    counts |= {"cycles_watched": len(cycles), "left_out_not_overlays": len(cycles) - len(wanted)}
    return CoxPredictor.of(specification, result, rows).stored(
        **asdict(subject_of(training).event),
        counts=counts,
        log_likelihoods=[result.log_likelihood, result.null_log_likelihood],
    )


def variants(
    predictor: Predictor, training: Training[CoxSettings]
) -> dict[str, Callable[[], Predictor]]:
    """The other corrections, on the default's rows; then the other conventions, on a sample."""
    default, settings = CoxPredictor.read(predictor).specification, training.settings
    cycles = cycles_of(training)
    sample = sample_sites(cycles, SAMPLE_CYCLES)

    def corrected(correction: Correction) -> Predictor:
        return _fitted(replace(default, correction=correction), cycles, training)

    def changed(**changes: Any) -> Predictor:
        if vars(default) | changes == vars(default):
            return predictor
        return _fitted(replace(default, **changes).restaged(sample), sample, training)

    def rescaled(scale: str) -> Predictor:
        specification = specify(sample, settings.model_copy(update={"scale": scale}))
        return _fitted(specification, sample, training)

    def one_in_three() -> Predictor:
        third = sample_sites(cycles_of(training, every=3), SAMPLE_CYCLES)
        return _fitted(default.restaged(third), third, training)

    others = [name for name in CORRECTIONS if default.stages and name != default.correction]
    scale = "age" if default.scale == "esal" else "esal"
    event_time = "first_cracked_survey" if default.event_time == "midpoint" else "midpoint"
    return {
        **{name: partial(corrected, name) for name in others},
        scale: partial(rescaled, scale),
        event_time: partial(changed, event_time=event_time),
        "left_truncated": partial(changed, truncated=True),
        "untruncated": partial(changed, truncated=False),
        **({"one_in_three": one_in_three} if settings.sample_every == 1 else {}),
    }
