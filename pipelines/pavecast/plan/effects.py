"""Choose each treatment's effect on each measure, and say where it came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from pavecast.base.errors import UsageError
from pavecast.models.levels.fitting import WEAR_WHEN_NEW
from pavecast.models.levels.surfaces import to_wear
from pavecast.models.registry import EFFECTS
from pavecast.models.treatments.effects import RENEWALS, Effects
from pavecast.plan.roads import Level
from pavecast.plan.settings import StatedEffect, TreatmentSettings
from pavecast_contracts.measures import BUILT_IN, Measure
from pavecast_contracts.model_file import ModelFile
from pavecast_models.effects.effect import Effect, assumed_spread
from pavecast_models.effects.laws import Law, Line, Relief, Renewal

Source = Literal["stated", "learned", "average", "prior"]

# The built-in priors are rough assumptions, and are given wide doubts.
RIDE = ("iri_m_km", "psr")
RIDE_KEPT = 0.25  # of its wear above a new road's, under an overlay
UNTOUCHED_BY_LIGHT_WORK = (*RIDE, "rut_mm", "faulting_mm", "cracked_slabs_pct", "punchout_count")
LIGHT_WORK = {"surface_treatment": (0.5, 8.0), "maintenance": (0.2, 4.0)}  # share hidden, years
RATING_SHARE = 0.5  # of that, for a rating of the whole road

# A renewal's doubt is a share of the wear at the trigger, and a relief's of its gain.
DOUBTS = {"stated": (0.05, 0.25), "prior": (0.1, 0.5)}


@dataclass(frozen=True)
class Chosen:
    effect: Effect | None  # None leaves the measure as it was
    source: Source
    basis: str

    @property
    def law(self) -> Law | None:
        return self.effect.law if self.effect else None


@dataclass(frozen=True)
class Known:
    """What is known of the effects on one measure."""

    level: Level
    own: dict[str, Chosen]  # by work type
    borrowed: dict[str, Chosen]
    new_wear: float
    drift: float

    @classmethod
    def of(
        cls, level: Level, models: Mapping[str, ModelFile], priors: Mapping[str, ModelFile]
    ) -> Known:
        name, wear = level.measure.name, level.wear[level.known]
        new_wear = float(np.quantile(wear[:, 0], 0.02))
        if name in BUILT_IN:
            new_wear = min(new_wear, WEAR_WHEN_NEW.get(name, 0.0))

        wearing = wear[wear[:, -1] < level.worst] if (wear[:, -1] < level.worst).any() else wear
        drift = max(float(np.diff(wearing[:, :6]).mean()), 0.0)
        own, theirs = (
            fitted_effects(each.get(name + EFFECTS), level.measure) for each in (models, priors)
        )
        known = cls(level, own, {}, new_wear, drift)
        borrowed = {kind: known._borrowed(chosen) for kind, chosen in theirs.items()}
        return replace(known, borrowed=borrowed)

    @property
    def scale(self) -> float:
        """The wear at the trigger, or else a usual wear."""
        level = self.level
        if 0 < level.trigger_wear < np.inf:
            return level.trigger_wear
        return max(2 * float(level.wear[level.known].mean()), 1e-9)

    def choose(self, treatment: TreatmentSettings, place: str) -> Chosen:
        kind = treatment.work_type
        unstated = self.own.get(kind) or self.borrowed.get(kind) or self._prior(kind)
        stated = treatment.effects.get(self.level.measure.name)
        return self._stated(stated, unstated.effect, place) if stated else unstated

    def _doubted(self, law: Law, source: Source, like: Effect | None = None) -> Effect | None:
        if isinstance(law, Relief):
            return Effect(law, DOUBTS[source][1]) if law.gain != Line(0.0) else None

        spread = like.spread if like and like.spread else assumed_spread(self.scale / 2, self.drift)
        doubt = np.hypot(DOUBTS[source][0] * self.scale, like.doubt if like and like.spread else 0)
        return Effect(law, float(doubt), spread)

    def _borrowed(self, chosen: Chosen) -> Chosen:
        effect = chosen.effect and self._doubted(chosen.effect.law, "prior", chosen.effect)
        return Chosen(effect, "prior", f"Another network's model. {chosen.basis}")

    def _prior(self, kind: str) -> Chosen:
        measure, overlay = self.level.measure, self.own.get("overlay")
        like, law = overlay.effect if overlay else None, None
        if kind not in RENEWALS:
            if measure.name in UNTOUCHED_BY_LIGHT_WORK:
                return Chosen(None, "prior", "Assumed to leave it as it was.")
            share, years = LIGHT_WORK[kind]
            share *= RATING_SHARE if measure.is_rating else 1
            basis = f"Assumed to hide {share:.0%} of the wear, which returns over {years:g} years."
            return Chosen(self._doubted(Relief(Line(0.0, share), years), "prior"), "prior", basis)

        if like and isinstance(like.law, Renewal):
            start, rate = (
                _on_a_road_of(self.new_wear, line) for line in (like.law.start, like.law.rate)
            )
            law = replace(like.law, start=start, rate=rate)
            basis = "Assumed to be like the network's own overlays, laid on a sound road."
        else:
            kept = RIDE_KEPT * (kind == "overlay" and measure.name in RIDE)
            law = Renewal(Line((1 - kept) * self.new_wear, kept), Line(self.drift))
            basis = "Assumed to start near the network's best roads, and wear at its usual rate."
        return Chosen(self._doubted(law, "prior", like), "prior", basis)

    def _stated(self, stated: StatedEffect, unstated: Effect | None, place: str) -> Chosen:
        law: Law
        if stated.reset_to is None:
            gain = Line(stated.improve_by or 0.0, (stated.improve_pct or 0) / 100)
            law = Relief(gain, stated.lasts_yr)
        else:
            start = Line(stated_wear(self.level.measure, stated.reset_to, place))
            if stated.wear_per_yr is None and unstated and isinstance(unstated.law, Renewal):
                law = replace(unstated.law, start=start)
            else:
                rate = self.drift if stated.wear_per_yr is None else stated.wear_per_yr
                law = Renewal(start, Line(rate))

        like = unstated and replace(unstated, doubt=0.0)
        return Chosen(self._doubted(law, "stated", like), "stated", "As the settings say.")


def _on_a_road_of(wear: float, line: Line) -> Line:
    """No worse than the line gives for any more worn road."""
    return Line(line.constant + max(line.carry, 0) * wear, min(line.carry, 0), line.terms)


def stated_wear(measure: Measure, value: float | str, place: str) -> float:
    classes = {name.casefold(): number for name, number in measure.classes}
    number = classes.get(value.casefold()) if isinstance(value, str) else value
    low, high = measure.limits
    if number is None or not (low <= number <= high or number == 0 < low < 1):
        choices = f", or one of {', '.join(dict(measure.classes))}" * measure.in_words
        raise UsageError(f"{place}.reset_to must be a number from {low:g} to {high:g}{choices}.")
    return max(float(to_wear(measure, number)), 0.0)


def fitted_effects(file: ModelFile | None, measure: Measure) -> dict[str, Chosen]:
    """A validated model's own laws, and otherwise its averages."""
    if file is None or file.fit.predictor is None:
        return {}

    effects, is_validated = Effects.read(file.fit.predictor), file.fit.status == "validated"
    scale = effects.untreated.measure
    if (scale.best, scale.worst) != (measure.best, measure.worst):
        raise UsageError(
            f"The effects of {file.network} on {measure.name} are for a scale from {scale.best:g} "
            f"to {scale.worst:g}, and this network's is from {measure.best:g} to {measure.worst:g}."
        )

    found = {}
    for kind, effect in (effects.kinds if is_validated else effects.averages).items():
        seen = f"{effect.works:,} works at {effect.sites:,} sites"
        if effect.law == Relief(Line(0.0)):
            found[kind] = Chosen(
                None, "learned" if is_validated else "average", f"No gain was seen in {seen}."
            )
        elif is_validated:
            found[kind] = Chosen(effect, "learned", f"Learned from {seen}, and validated.")
        else:
            found[kind] = Chosen(effect, "average", f"The average of {seen}: no model beat it.")
    return found
