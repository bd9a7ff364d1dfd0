"""The road test's life equation (Madanat, Prozzi and Han, equation 10), and its three printings.

ln(repetitions) = A0 + A1 ln(D + 1) + A2 ln(L1 + L2) + A3 ln(L2), for structural number D, axle load
L1 in kips, and L2 = 1 for single or 2 for tandem axles. A2 is negative.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pavecast_models.errors import FitError
from pavecast_models.inputs import Input, outside_ranges, read_inputs
from pavecast_models.lifetime.distributions import get_distribution
from pavecast_models.lifetime.life import Life

TERMS = ("Intercept", "ln(D+1)", "ln(L1+L2)", "ln(L2)")
STANDARD_AXLE = {"axle_load_kips": 18.0, "axles": 1.0}
INPUTS = (
    Input("structural_number", "", "Structural number, D", limits=(0, 40)),
    Input("axle_load_kips", "kip", "Load on the axle or tandem, L1", 18.0, limits=(0.1, 200)),
    Input("axles", "", "L2: 1 for a single axle, 2 for a tandem", 1.0, limits=(1, 4)),
)


def regressors(inputs: pd.DataFrame) -> np.ndarray:
    """A column for each of `TERMS`."""
    return np.column_stack(
        [
            np.ones(len(inputs)),
            np.log(inputs["structural_number"] + 1),
            np.log(inputs["axle_load_kips"] + inputs["axles"]),
            np.log(inputs["axles"]),
        ]
    )


@dataclass(frozen=True)
class LifeEquation:
    """Coefficients in the order of `TERMS`, and the ranges of the data behind them.

    A fitted equation has the `covariance` of its coefficients and then ln(sigma).
    """

    coefficients: tuple[float, ...]
    distribution: str
    sigma: float
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    covariance: tuple[tuple[float, ...], ...] | None = None

    def __post_init__(self) -> None:
        get_distribution(self.distribution)
        count = len(TERMS)
        finite = np.isfinite([*self.coefficients, self.sigma]).all()
        if len(self.coefficients) != count or not (finite and self.sigma > 0):
            raise FitError(f"A life equation has {count} coefficients, and a sigma above 0.")
        if unknown := set(self.ranges) - {"repetitions", *(each.name for each in INPUTS)}:
            raise FitError(f"A life equation has no input `{min(unknown)}`.")
        if self.covariance and [len(row) for row in self.covariance] != [count + 1] * (count + 1):
            raise FitError(f"A life equation's covariance has {count + 1} rows and columns.")

    def text(self) -> str:
        constant, *slopes = self.coefficients
        terms = [
            f"{'+' if slope > 0 else '-'} {abs(slope):.4g} {term}"
            for slope, term in zip(slopes, TERMS[1:], strict=True)
            if slope
        ]
        spread = f"{get_distribution(self.distribution).label} lives of sigma {self.sigma:.3g}"
        return f"ln(repetitions) = {constant:.4g} {' '.join(terms)}, with {spread}"

    def life(self, inputs: pd.DataFrame) -> Life:
        for name, standard in STANDARD_AXLE.items():
            low, high = self.ranges.get(name, (0, np.inf))
            if low == high and (inputs[name] != low).any():
                consequence = "" if low == standard else ", so it gives no life in ESALs"
                raise FitError(
                    f"This equation was fitted with `{name}` always {low:g}, and holds for no "
                    f"other value{consequence}."
                )

        location = regressors(inputs) @ np.asarray(self.coefficients)
        law = get_distribution(self.distribution)
        return Life(law, location, self.sigma, np.zeros(len(location)))

    def life_in_esal(self, structural_number: np.ndarray) -> Life:
        """The life under standard axles, whose repetitions are ESALs."""
        return self.life(pd.DataFrame({"structural_number": structural_number, **STANDARD_AXLE}))

    def extrapolated(self, structural_number: np.ndarray) -> np.ndarray:
        """Whether each structure, or its life under standard axles, lies beyond the data."""
        rows = pd.DataFrame({"structural_number": structural_number, **STANDARD_AXLE})
        scale = np.exp(self.life(rows).location)
        return outside_ranges(rows.assign(repetitions=scale), self.ranges)

    def predict(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Repetitions to failure: as printed, the mean, the median and the middle 90% of lives."""
        inputs = read_inputs(rows, INPUTS)
        life = self.life(inputs)
        scale = np.exp(life.location)
        return pd.DataFrame(
            {
                "repetitions": scale,
                "mean_repetitions": life.mean(),
                "median_repetitions": life.quantile(0.5),
                "lower_repetitions": life.quantile(0.05),
                "upper_repetitions": life.quantile(0.95),
                "extrapolated": outside_ranges(inputs.assign(repetitions=scale), self.ranges),
            },
            index=rows.index,
        )


# The test stopped at about 1,114,000 repetitions, so no longer life was ever seen.
_ROAD_TEST = {"repetitions": (0.0, 1_114_000.0), "axles": (1.0, 2.0)}

# Table 2. It prints no sigma for the first two, so its prediction errors stand in, as deviations
# of ln(repetitions). The Weibull's sigma is from table 1.
PUBLISHED = {
    "aasho": LifeEquation((13.65, 9.36, -4.79, 4.33), "lognormal", 0.67, _ROAD_TEST),
    "small-winston": LifeEquation((12.06, 7.76, -3.65, 3.24), "lognormal", 0.63, _ROAD_TEST),
    "madanat-prozzi": LifeEquation((12.15, 6.68, -3.03, 2.62), "weibull", 0.75, _ROAD_TEST),
}
