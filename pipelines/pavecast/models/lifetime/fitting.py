"""Fit a lifetime model and its variants to a history, as states that a model file can hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial

import numpy as np
import pandas as pd

from pavecast.base.contract import Training
from pavecast.models.lifetime.borrowing import borrow, read_prior
from pavecast.models.lifetime.choice import Choice, choose
from pavecast.models.lifetime.cycles import counts_of, named_terms, read_cycles, sample_sites
from pavecast.models.lifetime.default_terms import TERMS, TRAFFIC
from pavecast.models.lifetime.settings import LifetimeSettings
from pavecast.models.lifetime.specification import Specification
from pavecast.models.lifetime.subject import Subject
from pavecast.models.lifetime.typical import with_typical
from pavecast_contracts.model_file import Predictor
from pavecast_models.errors import TooLittleDataError

SAMPLE_CYCLES = 6_000  # in a variant. The default fit uses every cycle.
UNSHRUNK_TERMS = 8  # the default terms that Paterson and Chesher's plain fit is given


class Study:
    """One history's cycles, and the other network's model where there is a prior."""

    def __init__(self, subject: Subject, training: Training[LifetimeSettings]) -> None:
        self.event, self.settings = subject.event, training.settings
        self.prior = prior = training.prior
        self.source = read_prior(prior, self.event, self.settings) if prior else None

        terms = [*named_terms(self.settings), "mean_esal_8yr"]
        terms += [] if self.settings.formula else TERMS[self.event.surfaces]
        terms += [self.source.result.design.formula] if self.source else []
        cycles = read_cycles(training.db, subject, terms)
        borrowed = self.source.regression.inputs if self.source else []
        self.cycles = cycles.assign(**{name: np.nan for name in borrowed if name not in cycles})
        self.sample = sample_sites(self.cycles, SAMPLE_CYCLES)

    def fit(self) -> Predictor:
        if self.source:
            return self._fitted(
                Choice(borrow(self.cycles, self.source, self.settings)), self.cycles
            )
        return self._fitted(choose(self.cycles, self.event, self.settings), self.cycles)

    def variants(self, predictor: Predictor) -> dict[str, Callable[[], Predictor]]:
        chosen, others = Specification(**predictor.state["specification"]), {}
        variants: dict[str, Callable[[], Predictor]] = {}
        if self.source:
            chosen = borrow(self.cycles, self.source, self.settings)
            variants["without_prior"] = partial(self._without_prior, chosen)
        else:
            other = replace(chosen, scale="esal" if chosen.scale == "age" else "age")
            others[str(other.scale)] = other
            formula = " + ".join(predictor.state["linear_terms"][:UNSHRUNK_TERMS]) or "1"
            if self.settings.formula is None:
                formula = formula.replace(TRAFFIC, TRAFFIC.replace("annual_esal", "mean_esal_8yr"))
            others["paterson_chesher"] = Specification(formula, chosen.scale)

        if self.cycles["_predates_records"].any():
            others["left_truncated"] = replace(chosen, truncated=True)
            others["untruncated"] = replace(chosen, truncated=False)
        if chosen.instruments:
            others["uncorrected"] = replace(chosen, correction="uncorrected")
            others["substitution"] = replace(chosen, correction="substitution")

        def variant(specification: Specification) -> Predictor:
            if specification == chosen:
                return predictor
            return self._fitted(Choice(specification), self.sample)

        return variants | {name: partial(variant, each) for name, each in others.items()}

    def _without_prior(self, chosen: Specification) -> Predictor:
        settings = self.settings.model_copy(update={"scale": chosen.scale})
        return self._fitted(choose(self.sample, self.event, settings), self.sample)

    def _fitted(self, choice: Choice, cycles: pd.DataFrame) -> Predictor:
        specification = choice.specification
        if cycles[f"_lower_{specification.scale}"].isna().all():
            raise TooLittleDataError("No cycle has traffic, which the ESAL scale needs.")

        model = specification.fit(cycles, choice.estimates)
        rows = specification.rows(cycles, model.regression)
        counts = counts_of(rows, cycles, specification.scale, specification.truncated)
        return with_typical(model, sample_sites(rows, SAMPLE_CYCLES)).stored(
            **asdict(self.event),
            specification=asdict(replace(specification, borrowed=None)),
            linear_terms=choice.linear_terms,
            left_out=choice.left_out,
            candidates=choice.candidates,
            counts=counts | {"left_out": len(cycles) - len(rows)},
        )
