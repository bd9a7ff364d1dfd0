"""The limits of 23 CFR 490.313, in the units and at the rounding in which the rule states them."""

from dataclasses import dataclass

from pavecast_contracts.measures import M_KM_PER_IN_MI


@dataclass(frozen=True)
class Metric:
    """A rounded value is good under `good`, and poor over `poor`."""

    measure: str
    good: float
    poor: float
    decimals: int = 0
    size: float = 1  # of the rule's unit, in the measure's

    @property
    def good_below(self) -> float:
        """The unrounded value, in the measure's unit, under which it is good."""
        return (self.good - 0.5 * 10**-self.decimals) * self.size

    @property
    def poor_from(self) -> float:
        return (self.poor + 0.5 * 10**-self.decimals) * self.size


_IRI = Metric("iri_m_km", 95, 170, size=M_KM_PER_IN_MI)

# A section is good if all its metrics are, and poor if two are.
METRICS = {
    "asphalt": (_IRI, Metric("cracking_pct", 5, 20), Metric("rut_mm", 0.20, 0.40, 2, 25.4)),
    "jointed": (_IRI, Metric("cracking_pct", 5, 15), Metric("faulting_mm", 0.10, 0.15, 2, 25.4)),
    "continuous": (_IRI, Metric("cracking_pct", 5, 10)),
}

# PSR may stand in for them all on slow roads. Rounded to a tenth, 4.0 is good and 2.0 poor.
PSR_GOOD_FROM, PSR_POOR_BELOW = 3.95, 2.05
PSR_SPEED_MPH = 40

MOST_MISSING_PCT = 5
