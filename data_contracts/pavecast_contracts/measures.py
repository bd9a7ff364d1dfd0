"""A measure is declared once, ours and an agency's alike: its range, direction and trigger."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from pydantic import Field, FiniteFloat

from pavecast_contracts.strict import Strict
from pavecast_contracts.tables import MEASURES, SURVEYS, Column, Table

M_KM_PER_IN_MI = 0.0254 / 1.609344

# An agency may have a column of its own under one of these names, on another scale or in another
# table. Ours then gives way.
GIVE_WAY = ("faulting_mm", "cracking_pct", "psr")

# The pavement types that can show a distress. Exports hold zeros or stray values for the others.
_ASPHALT_SURFACES = ("asphalt", "surface_treated", "composite")
ONLY_ON = {
    "alligator_pct": _ASPHALT_SURFACES,
    "rut_mm": _ASPHALT_SURFACES,
    "cracked_slabs_pct": ("jointed_concrete",),
    "faulting_mm": ("jointed_concrete",),
    "punchout_count": ("continuous_concrete",),
}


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
    scale_from: Literal["pavecast", "settings", "surveys"] = "settings"

    @property
    def falling(self) -> bool:
        return self.best > self.worst

    @property
    def limits(self) -> tuple[float, float]:
        return min(self.best, self.worst), max(self.best, self.worst)

    @property
    def is_rating(self) -> bool:
        """Whether it grades the road as a whole, rather than measuring one defect."""
        return self.falling or bool(self.classes)

    @property
    def in_words(self) -> bool:
        return any(name != _named(number) for name, number in self.classes)

    def nearest_class(self, value: float) -> str:
        return min(self.classes, key=lambda each: abs(each[1] - value))[0]


class Index(NamedTuple):
    """What a model's settings say of the column that it follows."""

    trigger: float | None
    falling: bool | None


class MeasureSettings(Strict):
    """`[networks.NAME.measures.COLUMN]`."""

    label: str | None = Field(None, description="Its name in reports")
    best: FiniteFloat | None = Field(None, description="A perfect road's value")
    worst: FiniteFloat | None = Field(None, description="The other end of the scale")
    classes: list[str] | list[FiniteFloat] | None = Field(
        None, description="In place of `best` and `worst`: ordered classes, best first"
    )
    trigger: float | str | None = Field(None, description="The value or class that calls for work")

    def measure(self, name: str) -> Measure:
        """Raises ValueError if this is no scale. One of ours keeps whatever is not given."""
        ours = BUILT_IN.get(name)
        if ours and (self.best, self.worst, self.classes) == (None, None, None):
            measure = ours
        else:
            measure = self._scale(name)
        if ours and measure is not ours:
            measure = _in_place_of(ours, measure)

        trigger = measure.trigger if self.trigger is None else _trigger(measure, self.trigger)
        return replace(measure, label=self.label or measure.label, trigger=trigger)

    def _scale(self, name: str) -> Measure:
        if self.classes is None:
            if self.best is None or self.worst is None or self.best == self.worst:
                raise ValueError("give `best` and `worst`, which must differ; or give `classes`")
            return Measure(name, name, self.best, self.worst)

        if self.best is not None or self.worst is not None:
            raise ValueError("give either `classes`, or `best` and `worst`")
        classes = _numbered(self.classes)
        return Measure(name, name, classes[0][1], classes[-1][1], classes=classes)


def surveys_table(measures: Mapping[str, Measure]) -> Table:
    """The declaration of one network's `surveys`, with the agency's measures after ours."""
    columns = {
        column.name: column
        for column in SURVEYS.columns
        if column.name in measures or column.name not in GIVE_WAY
    }
    for name, measure in measures.items():
        if measure.scale_from != "pavecast":
            limits = measure.limits if measure.scale_from == "settings" else None
            columns[name] = Column(name, "DOUBLE", measure.label, measure.unit, limits=limits)
    return replace(SURVEYS, columns=tuple(columns.values()))


def measure_columns(measures: Mapping[str, Measure]) -> list[str]:
    """The measures' columns, with those that are surveyed beside them but never forecast."""
    ours = [name for name in MEASURES if name in measures or name not in BUILT_IN]
    return list(dict.fromkeys([*ours, *measures]))


def _in_place_of(ours: Measure, stated: Measure) -> Measure:
    """The models rely on what our measures mean, so their scales may only be narrowed."""
    low, high = ours.limits
    is_within = stated.falling == ours.falling and all(low <= end <= high for end in stated.limits)
    if is_within and not stated.in_words:
        same_scale = stated.limits == ours.limits
        keeps_trigger = same_scale or (
            ours.unit is not None and stated.limits[0] < (ours.trigger or 0) < stated.limits[1]
        )
        return replace(
            stated,
            label=ours.label,
            unit=ours.unit,
            trigger=ours.trigger if keeps_trigger else None,
            scale_from="pavecast" if same_scale and not stated.classes else "settings",
        )
    if ours.name in GIVE_WAY:
        return stated
    raise ValueError(
        f"pavecast's {ours.name} runs from {ours.best:g} to {ours.worst:g}; "
        "map a column on another scale to another name"
    )


def _trigger(measure: Measure, stated: float | str) -> float:
    if measure.classes:
        numbers = {name.casefold(): number for name, number in measure.classes}
        if _named(stated).casefold() not in numbers:
            names = ", ".join(dict(measure.classes))
            raise ValueError(f"`trigger` must be one of the classes: {names}")
        return numbers[_named(stated).casefold()]

    low, high = measure.limits
    if isinstance(stated, str) or not low <= stated <= high:
        raise ValueError(f"`trigger` must be a number from {low:g} to {high:g}")
    return stated


def _named(value: str | float) -> str:
    return value.strip() if isinstance(value, str) else f"{value:g}"


def _numbered(classes: Sequence[str | float]) -> tuple[tuple[str, float], ...]:
    """Numbers keep their values, and words are numbered from 1."""
    names = [_named(each) for each in classes]
    if len(names) < 2 or "" in names or len({name.casefold() for name in names}) < len(names):
        raise ValueError("`classes` must be two or more, each named once")

    numbers = [float(each) for each in classes if not isinstance(each, str)]
    numbers = numbers or [float(place) for place in range(1, len(names) + 1)]
    if numbers not in (sorted(numbers), sorted(numbers, reverse=True)):
        raise ValueError("numeric `classes` must rise or fall in order, best first")
    return tuple(zip(names, numbers, strict=True))


def _ours(name: str, label: str, trigger: float | None, falling: bool = False) -> Measure:
    column = SURVEYS[name]
    assert column.limits is not None
    best, worst = reversed(column.limits) if falling else column.limits
    return Measure(name, label, best, worst, trigger, column.unit, scale_from="pavecast")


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
