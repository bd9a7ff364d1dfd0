"""A measure is declared once, ours and an agency's alike: its range, direction and trigger."""

from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from pavecast_contracts.strict import Strict
from pavecast_contracts.tables import SURVEYS

M_KM_PER_IN_MI = 0.0254 / 1.609344


@dataclass(frozen=True)
class Measure:
    """A column of `surveys` that wears from `best` towards `worst`."""

    name: str
    label: str
    best: float
    worst: float
    trigger: float | None = None  # the value that calls for work
    unit: str | None = None
    classes: tuple[tuple[str, float], ...] = ()  # best first: each class's name and number

    @property
    def falling(self) -> bool:
        return self.best > self.worst

    @property
    def limits(self) -> tuple[float, float]:
        return min(self.best, self.worst), max(self.best, self.worst)


class MeasureSettings(Strict):
    """`[networks.NAME.measures.COLUMN]`."""

    label: str | None = Field(None, description="Its name in reports")
    best: float | None = Field(None, allow_inf_nan=False, description="A perfect road's value")
    worst: float | None = Field(None, allow_inf_nan=False, description="The other end of the scale")
    classes: list[str] | list[float] | None = Field(
        None, description="In place of `best` and `worst`: ordered classes, best first"
    )
    trigger: float | str | None = Field(None, description="The value or class that calls for work")

    @model_validator(mode="after")
    def _is_a_scale(self) -> Self:
        self.measure("")
        return self

    def measure(self, name: str) -> Measure:
        label = self.label or name
        if self.classes is None:
            if self.best is None or self.worst is None or self.best == self.worst:
                raise ValueError("give `best` and `worst`, which must differ; or give `classes`")
            low, high = sorted((self.best, self.worst))
            if isinstance(self.trigger, str) or not (
                self.trigger is None or low <= self.trigger <= high
            ):
                raise ValueError(f"`trigger` must be a number from {low:g} to {high:g}")
            return Measure(name, label, self.best, self.worst, self.trigger)

        if self.best is not None or self.worst is not None:
            raise ValueError("give either `classes`, or `best` and `worst`")
        classes = _numbered(self.classes)
        numbers = {text.casefold(): number for text, number in classes}
        trigger = None if self.trigger is None else numbers.get(_named(self.trigger).casefold())
        if self.trigger is not None and trigger is None:
            raise ValueError(f"`trigger` must be one of the classes: {', '.join(dict(classes))}")
        return Measure(name, label, classes[0][1], classes[-1][1], trigger, classes=classes)


def _named(value: str | float) -> str:
    return value.strip() if isinstance(value, str) else f"{value:g}"


def _numbered(classes: list[str] | list[float]) -> tuple[tuple[str, float], ...]:
    """Numbers keep their values, and words are numbered from 1."""
    names = [_named(each) for each in classes]
    if len(names) < 2 or len({name.casefold() for name in names}) < len(names):
        raise ValueError("`classes` must be two or more, each named once")

    numbers = [
        float(place if isinstance(each, str) else each) for place, each in enumerate(classes, 1)
    ]
    if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise ValueError("numeric `classes` must rise or fall in order, best first")
    return tuple(zip(names, numbers, strict=True))


def _ours(name: str, label: str, trigger: float | None, falling: bool = False) -> Measure:
    column = SURVEYS[name]
    assert column.limits is not None
    best, worst = reversed(column.limits) if falling else column.limits
    return Measure(name, label, best, worst, trigger, column.unit)


# The triggers of distresses are the limits of poor in 23 CFR 490.313.
BUILT_IN = {
    measure.name: measure
    for measure in (
        _ours("iri_m_km", "Roughness", 170 * M_KM_PER_IN_MI),
        _ours("alligator_pct", "Alligator cracking", 20),
        _ours("longitudinal_pct", "Longitudinal cracking", None),
        _ours("transverse_m_km", "Transverse cracking", None),
        _ours("rut_mm", "Rutting", 10.16),
        _ours("pci", "Condition index", 65, falling=True),
        _ours("cracked_slabs_pct", "Cracked slabs", 15),
        _ours("punchout_count", "Punchouts", None),
        _ours("faulting_mm", "Faulting", 3.81),
        _ours("cracking_pct", "Cracking, by the federal definition", None),
        _ours("psr", "Serviceability rating", 2, falling=True),
    )
}
