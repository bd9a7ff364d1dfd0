"""Time `fit_random_effects` beside linearmodels, plm and lmer, from a frame to standard errors.

The panel is simulated, at the size of the roughness model of Madanat et al. (2005).
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.peers import Timing, compare, compare_growth, time_python, time_r
from pavecast_models import fit_random_effects

ROWS, SECTIONS = 109_107, 16_659
TERMS = ["age", *(f"x{number}" for number in range(1, 11))]
SECTION_TERMS = 3  # the first of the x terms are constant within a section
FORMULA = f"y ~ {' + '.join(TERMS)}"
R_ANSWER = "list(params = unname({}(fit)), std_errors = unname(sqrt(diag(as.matrix(vcov(fit))))))"


def simulated_panel(rows: int, sections: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    section = np.sort(np.append(np.arange(sections), random.integers(0, sections, rows - sections)))
    panel = pd.DataFrame({"section_id": np.char.add("S", section.astype(str)).astype(object)})
    panel["visit"] = panel.groupby("section_id").cumcount()
    panel["age"] = panel.visit + random.uniform(0, 8, sections)[section]
    for number, term in enumerate(TERMS[1:]):
        by_section, by_visit = random.normal(size=sections)[section], random.normal(size=rows)
        panel[term] = by_section if number < SECTION_TERMS else by_section + by_visit

    level, slope = random.normal(size=(2, sections))[:, section]
    expected = 1 + panel[TERMS] @ np.linspace(0.05, 0.5, len(TERMS))
    panel["y"] = expected + 0.4 * level + 0.05 * slope * panel.age + random.normal(0, 0.3, rows)
    return panel


def estimates(fit: Any) -> dict[str, Any]:
    return {"params": fit.params, "std_errors": fit.std_errors}


def ours(panel: pd.DataFrame, **options: str) -> Timing:
    def fit() -> dict[str, Any]:
        return estimates(fit_random_effects(panel, FORMULA, **options))

    return time_python("pavecast", fit, dict)


def by_linearmodels(panel: pd.DataFrame) -> Timing:
    from linearmodels.panel import RandomEffects

    def fit() -> dict[str, Any]:
        rows = panel.set_index(["section_id", "visit"]).assign(Intercept=1.0)
        return estimates(RandomEffects(rows.y, rows[["Intercept", *TERMS]]).fit())

    return time_python("linearmodels", fit, dict)


def main() -> None:
    panel = simulated_panel(ROWS, SECTIONS)
    large = simulated_panel(10 * ROWS, 10 * SECTIONS)
    size = f"{ROWS:,} simulated rows, {SECTIONS:,} sections, {len(TERMS)} terms"

    # The two peers' defaults differ on unbalanced panels, so each meets its own method.
    call = f'plm({FORMULA}, data, index = c("section_id", "visit"), model = "random")'
    plm = time_r("plm", "plm", panel, call, R_ANSWER.format("coef"))
    for components, peer in (("harmonic", by_linearmodels(panel)), ("swamy_arora", plm)):
        timing = ours(panel, components=components)
        compare(f"GLS, {components} components: {size}", timing, [peer], target=10)
    compare_growth(timing, ours(large))

    for effects, slope in (("1", {}), ("1 + age", {"slope": "age"})):
        call = f"lmer({FORMULA} + ({effects} | section_id), data)"
        lmer = time_r("lmer", "lme4", panel, call, R_ANSWER.format("fixef"))
        timing = ours(panel, method="reml", **slope)

        # By default lmer stops when its parameters change by less than 1e-4.
        compare(f"REML, ({effects} | section): {size}", timing, [lmer], 10, tolerance=1e-4)
        compare_growth(timing, ours(large, method="reml", **slope))


if __name__ == "__main__":
    main()
