"""Fit a measure's chain, the shock that its network shares, and the class of a new surface."""

from __future__ import annotations

import warnings

import numpy as np
import pandas as pd
from pydantic import Field

from pavecast.base.contract import ModelSettings, Training
from pavecast.models.classes.ratings import PLACE, ROW, SITE, SURFACE, TIME, ratings_of
from pavecast.models.classes.state import ALL, ClassModel, Seen
from pavecast.models.classes.terms import VARIABLES, default_fit
from pavecast.models.levels.fitting import MIN_YOUNG, YOUNG_YR, rated_types, read_sample
from pavecast.models.levels.surfaces import Surfaces
from pavecast_contracts.measures import Measure
from pavecast_models.errors import FitWarning, TooLittleDataError
from pavecast_models.formula import Formula, complete_rows, formula_variables
from pavecast_models.markov import MarkovResult, fit_markov
from pavecast_models.markov.shock import fit_shock

FIT_RATINGS = 60_000  # whole sites, in their seeded order, up to about this many
MIN_SITES = 10  # for errors that are clustered by site, and not by surface
MOST_FAMILIES = 24


class ClassSettings(ModelSettings):
    """`[networks.NAME.models.MEASURE_classes]`."""

    formula: Formula | None = Field(
        None,
        description="Terms that speed or slow the wear, from the columns of `cycle_features` and "
        "`observations`; by default those of the model's own that show a clear effect",
    )
    max_rise: int | None = Field(
        None,
        ge=0,
        le=2,
        description="A rating up to this many classes above the worst so far is a rater's error, "
        "and a larger rise is work; by default 2, but never from the worst class to the best",
    )


def fit_classes(training: Training[ClassSettings], measure: Measure) -> ClassModel:
    formula, max_rise = training.settings.formula, training.settings.max_rise
    surfaces = Surfaces(read_sample(training.db, measure.name, FIT_RATINGS), measure)
    ratings = ratings_of(surfaces, formula_variables(formula) if formula else VARIABLES)
    years, notes = surfaces.wear.years, []
    if formula and not (complete := complete_rows(ratings, formula)).all():
        if not complete.any():
            raise TooLittleDataError("No rating has a value for every term of the formula.")
        notes.append(f"{(~complete).sum():,} ratings lack a term of the formula, and are left out.")
        ratings, years = ratings[complete].reset_index(drop=True), years[complete]

    classes = range(len(measure.classes))
    max_rise = min(2, len(classes) - 2) if max_rise is None else max_rise
    cluster = SITE if ratings[SITE].nunique() >= MIN_SITES else SURFACE

    def fit(terms: str) -> MarkovResult:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # `shrinkage` tells of it
            return fit_markov(
                ratings, terms, PLACE, TIME, SURFACE, classes, cluster, max_rise=max_rise
            )

    goes_on = np.diff(ratings[SURFACE], append=-1) == 0
    falls = int((goes_on & (np.diff(ratings[PLACE], append=0) > 0)).sum())
    if not falls:
        raise TooLittleDataError(never_worse(measure.name))
    chain, left_out = (fit(formula), {}) if formula else default_fit(ratings[goes_on], falls, fit)

    young = ratings.drop_duplicates(ROW).loc[lambda firsts: firsts["age_yr"] <= YOUNG_YR]
    times = ratings.groupby(SURFACE)[TIME]
    spans = times.max() - times.min()
    seen = Seen(
        new_chances=_when_new(chain, young).tolist(),
        saw_new_surfaces=len(young) >= MIN_YOUNG,
        surfaces=rated_types(surfaces),
        longest_yr=float(spans[spans > 0].quantile(0.98)),
        transitions=_transitions(chain, ratings.drop_duplicates(ROW, keep="last")),
        left_out=left_out,
        notes=notes,
    )
    shock = fit_shock(chain, ratings, PLACE, TIME, SURFACE, years, ratings[cluster].to_numpy())
    return ClassModel(measure, chain, shock, seen)


def never_worse(name: str) -> str:
    return (
        f"No surface's `{name}` ever gets worse, so no wear can be seen. Look for copied ratings, "
        "and check that `classes` lists the best first."
    )


def _when_new(chain: MarkovResult, young: pd.DataFrame) -> np.ndarray:
    """The mix of true classes at age 0 that best explains young surfaces' first ratings, by EM.

    One more surface is taken to start in the best class, so that all do where none was seen.
    """
    each_class = np.eye(len(chain.classes))
    if len(young) < MIN_YOUNG:
        return each_class[0]

    wear = np.maximum(young["age_yr"].to_numpy(float), 0) * chain.speeds(young)
    read = chain.rating_chances.to_numpy().T[young[PLACE]]
    starts = (np.tile(start, (len(young), 1)) for start in each_class)
    likelihoods = np.column_stack([(chain.advance(each, wear) * read).sum(1) for each in starts])

    mix = each_class.mean(axis=0)
    for _ in range(100):
        joint = (likelihoods + 1e-12) * mix
        mix = (joint / joint.sum(axis=1, keepdims=True)).sum(axis=0) + each_class[0]
        mix /= mix.sum()
    return mix


def _transitions(chain: MarkovResult, cycles: pd.DataFrame) -> dict[str, list[list[float]]]:
    """The mean matrix of all cycles, and of each family: a combination of the fit's categories."""
    design, families = chain.design, {ALL: cycles}
    categories = [name for factor in design.levels for name in formula_variables(factor)]
    if columns := list(dict.fromkeys(categories)):
        parts = [
            f"{name}=" + cycles[name].astype(object).fillna("unknown").astype(str)
            for name in columns
        ]
        names = parts[0].str.cat(parts[1:], sep=", ") if parts[1:] else parts[0]
        largest = names.value_counts().sort_index().nlargest(MOST_FAMILIES)
        families |= {name: cycles[names == name] for name in sorted(largest.index)}
    return {
        name: chain.transition_matrix(rows).to_numpy().tolist() for name, rows in families.items()
    }
