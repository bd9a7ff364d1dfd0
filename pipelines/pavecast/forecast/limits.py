"""Each measure's limits of good and poor, and its trigger: from its declaration and settings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from pavecast.base.warehouse import Warehouse, identifier
from pavecast.forecast.settings import Band, ForecastSettings
from pavecast.history.measures import read_measures
from pavecast_contracts.measures import BUILT_IN, Measure

SHORT_SCALE = 20

# The federal limit of poor is 10%, 15% or 20% by surface, so past this every surface is poor.
_CRACKING = {"cracking_pct": Band(good=5, poor=20)}


@dataclass(frozen=True)
class Limits:
    measures: Mapping[str, Measure]
    settings: ForecastSettings
    in_whole_points: frozenset[str] = frozenset()  # agencies' ratings on a short scale

    @classmethod
    def of(cls, db: Warehouse, settings: ForecastSettings) -> Self:
        measures = read_measures(db)
        whole = [
            name
            for name, measure in measures.items()
            if measure.scale_from != "pavecast" and abs(measure.worst - measure.best) <= SHORT_SCALE
            if db.value(f"SELECT bool_and({identifier(name)} % 1 = 0) FROM surveys")
        ]
        if _rates_only_federal_cracking(db, measures):
            settings = settings.model_copy(update={"thresholds": _CRACKING | settings.thresholds})
        return cls(measures, settings, frozenset(whole))

    @property
    def bands(self) -> dict[str, Band]:
        """Where none are set, a measure is poor past its trigger, and good halfway back to best."""
        own = {}
        for name, measure in self.measures.items():
            if measure.trigger is not None:
                good = self.boundary(name, (measure.best + measure.trigger) / 2)
                if good != (poor := self.boundary(name, measure.trigger)):
                    own[name] = Band(good=good, poor=poor)
        return own | self.settings.bands

    def boundary(self, name: str, value: float) -> float:
        """For classes or whole points: halfway from the first past a value to the next best."""
        measure = self.measures.get(name)
        if measure is None or not measure.classes:
            # A falling rating is past its trigger when at it, and a rising one when above it.
            return value // 1 + 0.5 if name in self.in_whole_points else value

        numbers = [number for _, number in measure.classes]
        past = [(number <= value if measure.falling else number >= value) for number in numbers]
        first = max(past.index(True), 1) if any(past) else len(numbers) - 1
        return (numbers[first - 1] + numbers[first]) / 2

    def falling(self, name: str) -> bool | None:
        """None where nothing says which way a column runs."""
        if name in self.measures:
            return self.measures[name].falling
        return self.settings.bands[name].falling if name in self.settings.bands else None

    def trigger(self, name: str, own: float | None = None) -> float | None:
        """The settings', then a model's or the declaration's own, then the limit of poor."""
        if name in self.settings.triggers:
            chosen = self.settings.triggers[name]
            return None if chosen is False else chosen

        if own is None and name in self.measures:
            own = self.measures[name].trigger

        # A distress of ours has its limit of poor for a trigger, wherever the settings put that.
        band, ours = self.settings.bands.get(name), BUILT_IN.get(name)
        follows_band = own is None or (ours and own == ours.trigger and not ours.falling)
        return band.poor if band and follows_band else own

    @property
    def triggers(self) -> dict[str, float]:
        """Those that hold whether or not a model forecasts their measure."""
        names = [*self.settings.bands, *self.settings.triggers, *self.measures]
        found = {name: self.trigger(name) for name in names if self.falling(name) is not None}
        return {name: trigger for name, trigger in found.items() if trigger is not None}


def _rates_only_federal_cracking(db: Warehouse, measures: Mapping[str, Measure]) -> bool:
    """Beside the measures that it derives from, it would count the same cracks twice."""
    cracking = measures.get("cracking_pct")
    if cracking is None or not cracking.unit or cracking.trigger is not None:
        return False
    finer = "count(coalesce(alligator_pct, cracked_slabs_pct))"
    return bool(db.value(f"SELECT count(cracking_pct) > 0 AND {finer} = 0 FROM surveys"))
