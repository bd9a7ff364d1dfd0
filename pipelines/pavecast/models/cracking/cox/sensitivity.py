"""Expected life as one input moves and the others stay at their means (the study's section 3.5)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pavecast.base.exhibits import Heading, series, table
from pavecast.models.cracking.cox.predictor import CoxPredictor, categories
from pavecast.models.lifetime.sensitivity import sensitivity_charts
from pavecast.models.lifetime.subject import CLOCKS
from pavecast_contracts.model_file import Chart, Exhibit, Quantity

DEVIATIONS = {"mean - 3 sd": -3, "mean - 1 sd": -1, "mean": 0, "mean + 1 sd": 1, "mean + 3 sd": 3}
MAX_LEVELS = 12


class Sensitivity:
    """What-ifs about the average cycle, which takes each category's commonest level."""

    def __init__(self, model: CoxPredictor, rows: pd.DataFrame) -> None:
        self.model = model
        self.clock = CLOCKS[model.specification.scale]
        self.rows = rows[model.regression.inputs]
        self.categories, self.average = categories(model.regression, rows), model.average
        self.cases = self._cases()

    def _cases(self) -> pd.DataFrame:
        cases = []
        for name, column in self.rows.items():
            if name in self.categories:
                levels = sorted(column.value_counts().index[:MAX_LEVELS])
                cases += [(name, str(level), np.nan, level) for level in levels]
                continue

            # A thickness or a share below zero means nothing, and is left out as in the study.
            lowest = 0 if column.min() >= 0 and not name.endswith("_c") else -np.inf
            for setting, count in DEVIATIONS.items():
                value = self.average[name] + count * column.astype(float).std()
                cases += [(name, setting, count, value)] if value >= lowest else []

        found = pd.DataFrame(cases, columns=["input", "setting", "deviations", "value"])
        what_ifs = pd.DataFrame([self.average | {case[0]: case[3]} for case in cases])
        usable = self.model.regression.complete(what_ifs)
        found, what_ifs = found[usable].reset_index(drop=True), what_ifs[usable]

        found["value"] = pd.to_numeric(found["value"].where(found["deviations"].notna()))
        lives = self.model.expected_life(self.model.what_if_ratios(what_ifs))
        return found.join(lives).assign(extrapolated=self.model.regression.outside(what_ifs))

    def exhibit(self, units: Mapping[str, str]) -> Exhibit:
        headings: dict[str, Heading] = {
            "input": "Input",
            "setting": "Set to",
            "value": "Value",
            "unit": "Unit",
            "mean": ("Expected life", self.clock.unit),
            "lower": ("Lower bound", self.clock.unit),
            "upper": ("Upper bound", self.clock.unit),
            "survival_left": "Still uncracked at the last event",
            "extrapolated": "Beyond the data",
        }
        return table(
            "Expected life to cracking, one input at a time",
            "The other inputs stay at their means, and categories at their commonest level. The "
            "two bounds are those of the numerical integral, not an interval. It stops at the "
            "last observed cracking, so it understates life where much is still uncracked.",
            self.cases.assign(unit=self.cases["input"].map(units)),
            headings,
        )

    def charts(self, rivals: Mapping[str, CoxPredictor]) -> dict[str, Chart]:
        life = Quantity(label="Expected life to cracking", unit=self.clock.unit)
        responses = [cases for _, cases in self.cases.groupby("input", sort=False)]
        charts = sensitivity_charts(responses, "mean", life)
        if "overlay_mm" in self.average and "overlay_mm" not in self.categories:
            charts["thickness"] = self._thickness_chart(rivals, life)
        return charts

    def _thickness_chart(self, rivals: Mapping[str, CoxPredictor], life: Quantity) -> Chart:
        thinnest, thickest = self.rows["overlay_mm"].quantile([0.02, 0.98])
        thickness = np.linspace(thinnest, thickest, 15)
        what_ifs = pd.DataFrame([self.average | {"overlay_mm": value} for value in thickness])
        lines = [
            series(
                name,
                thickness,
                model.expected_life(model.what_if_ratios(what_ifs))["mean"],
                "line" if model is self.model else "dashed",
            )
            for name, model in rivals.items()
        ]
        return Chart(
            title="Overlay thickness and life",
            caption="For the average cycle. Agencies lay thicker overlays on weaker roads, so an "
            "uncorrected fit tends to understate what thickness does.",
            x=Quantity(label="Overlay thickness", unit="mm"),
            y=life,
            series=lines,
        )
