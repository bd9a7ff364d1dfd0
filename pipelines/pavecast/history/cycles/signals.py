"""The signals in which unrecorded work shows: measures on scales where higher is worse, and where
noise hardly depends on the level."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from pavecast.base.warehouse import Warehouse, identifier
from pavecast_contracts.measures import BUILT_IN, Measure

Kind = Literal["ride", "rating", "cracks", "slabs", "defect"]


@dataclass(frozen=True)
class Signal:
    name: str
    kind: Kind
    measures: tuple[str, ...]
    level: str  # SQL over a row of `evidence`
    least_gain: float  # the smallest improvement that can be new work, however exact the surveys
    default_gain: float  # its stand-in where there are too few surveys to measure their noise
    network_step: float  # the least change of a whole network that is worth a finding
    most_left: float | None = None  # the share of the signal that a new surface may still show
    noisy_from: float | None = None  # below this there is nothing to improve, and so no noise
    grain: float | None = 0.0  # from one rating to the next; None leaves it to the surveys to show
    series: str = "0"  # SQL; only readings of one series are compared


# Raters move cracks between alligator and longitudinal, so only their sum is steady. Other ratings
# of cracks stand in where those are missing; 10 m/km is 1% of the length.
_CRACKS = {
    "alligator_pct": "alligator_pct + coalesce(longitudinal_pct, 0)",
    "longitudinal_pct": "longitudinal_pct",
    "cracking_pct": "cracking_pct",
    "transverse_m_km": "transverse_m_km / 10",
}


def signals_of(db: Warehouse, measures: Mapping[str, Measure]) -> list[Signal]:
    """Those that the surveys have values for."""
    counts = ", ".join(f"count({identifier(name)})" for name in measures)
    known = db.execute(f"SELECT {counts} FROM surveys").fetchall()[0]
    surveyed = [name for name, count in zip(measures, known, strict=True) if count]

    # An agency's own scale under one of our names has no unit, or for `pci` other limits.
    usable = {
        name
        for name in surveyed
        if measures[name].unit or (name, measures[name].scale_from) == ("pci", "pavecast")
    }
    signals = [
        Signal("roughness", "ride", ("iri_m_km",), "ln(nullif(iri_m_km, 0))", 0.22, 0.3, 0.07),
        _cracking([name for name in _CRACKS if name in usable]),
        replace(_share_of_scale(BUILT_IN["pci"]), name="condition", grain=0.0),
        _root("rutting", "defect", "rut_mm", 1.2, 1.5, 0.35, 0.65),
        _root("slab_cracking", "slabs", "cracked_slabs_pct", 3, 4, 1.5, 0.4, noisy_from=2),
        _root("faulting", "defect", "faulting_mm", 1, 1.2, 0.3, 0.5, noisy_from=0.7),
    ]
    signals = [signal for signal in signals if usable.intersection(signal.measures)]

    for name in surveyed:
        if name not in usable and name != "punchout_count":
            signal = _share_of_scale(measures[name])
            is_taken = any(other.name == name for other in signals)
            signals.append(replace(signal, name=f"surveys_{name}") if is_taken else signal)
    return signals


def _root(
    name: str,
    kind: Kind,
    measure: str,
    least_gain: float,
    default_gain: float,
    network_step: float,
    most_left: float,
    noisy_from: float | None = None,
) -> Signal:
    gains = (least_gain, default_gain, network_step)
    return Signal(name, kind, (measure,), f"sqrt({measure})", *gains, most_left, noisy_from)


def _cracking(measures: list[str]) -> Signal:
    extents = ", ".join(_CRACKS[name] for name in measures)
    first_rated = " ".join(
        f"WHEN {name} IS NOT NULL THEN {place}" for place, name in enumerate(measures)
    )
    series = f"2 * CASE {first_rated} END + (longitudinal_pct IS NULL)::INTEGER"
    level = f"sqrt(coalesce({extents}))"
    return Signal("cracking", "cracks", tuple(measures), level, 2.5, 3, 1.5, 0.4, 2, series=series)


def _share_of_scale(measure: Measure) -> Signal:
    """Any measure, as the percentage of the way from its best to its worst."""
    best, per_unit = f"{measure.best!r}::DOUBLE", 100 / (measure.worst - measure.best)
    return Signal(
        measure.name,
        "rating" if measure.is_rating else "defect",
        (measure.name,),
        level=f"({identifier(measure.name)} - {best}) * {per_unit!r}::DOUBLE",
        least_gain=12,
        default_gain=15,
        network_step=5,
        most_left=0.6,
        grain=100 / (len(measure.classes) - 1) if measure.classes else None,
    )
