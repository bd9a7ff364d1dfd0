"""What is said alike of a parametric fit and of a Cox fit: its method, and what to doubt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from pavecast.base.exhibits import table
from pavecast.models.lifetime.first_stages import EXCLUSION_NOTE
from pavecast.models.lifetime.regression import Regression
from pavecast.models.lifetime.settings import Correction
from pavecast.models.lifetime.specification import FEW_SITES
from pavecast_contracts.model_file import Exhibit, Parameter

_CORRECTED = {
    "control_function": "The design is instrumented by a control function: the first stages' "
    "residuals stand in for the weakness that the agency saw.",
    "substitution": "The design is instrumented by substituting its fitted values, as in the "
    "Washington study; in a nonlinear model that pulls effects towards zero.",
}
_AFTER_THE_START = ("mean_esal_8yr", "surveys", "is_current")


def method(correction: Correction, truncated: bool, limited: bool) -> Iterator[str]:
    if correction in _CORRECTED:
        yield _CORRECTED[correction]
    if truncated:
        yield "Cycles older than the records enter at their first sound survey."
    if limited:
        yield "More thickness may not shorten life, nor more traffic lengthen it."


def caveats(
    regression: Regression, parameters: list[Parameter], counts: Mapping[str, int], truncated: bool
) -> Iterator[str]:
    inputs, stages, cycles = regression.inputs, regression.stages, counts["cycles"]
    if stages:
        yield from (*stages.warnings, EXCLUSION_NOTE)
        for name in ("overlay_mm", "material"):
            if name in inputs and name not in stages.endogenous:
                yield (
                    f"`{name}` is not in `endogenous`, so its effect is uncorrected. Do not choose "
                    "a design from it."
                )
    elif "overlay_mm" in inputs:
        yield (
            "Uncorrected: agencies lay thicker overlays on weaker roads, so the effect of "
            "overlay_mm is likely to be understated. It serves for forecasts; to compare designs, "
            "set `instruments`."
        )

    if held := [f"`{each.term}`" for each in parameters if each.estimate == 0]:
        yield (
            f"The effect of {', '.join(held)} is held at zero, as the data lean the way that "
            "engineering rules out. That is a sign of confounding, not that it does not matter."
        )
    if (replaced := counts["overlaid_before_cracking"]) > 0.1 * cycles:
        yield (
            f"{replaced} of {cycles} cycles were overlaid or treated while last seen sound. If "
            "that work was done because the event was near, lives look longer than they are."
        )
    if not truncated and (old := counts["predating_records"]) > 0.1 * cycles:
        yield (
            f"{old} of {cycles} cycles began before their section's records, and count from new. "
            "Those of their age that were replaced sooner are never seen, so lives look too long."
        )
    if (incomplete := counts["left_out_incomplete"]) > 0.1 * cycles:
        yield f"{incomplete} cycles lack the value of a term or an instrument, and are left out."
    if counts["sites"] < FEW_SITES:
        yield f"With only {counts['sites']} sites, the standard errors are rough."

    for name in (name for name in inputs if name in _AFTER_THE_START):
        yield f"{name} is not known when a cycle starts, so the scores overstate forecast skill."
    if "start_year" in inputs:
        yield "start_year may tell only which old surfaces survived. Its trend is no forecast."


def left_out_exhibits(left_out: Mapping[str, str]) -> dict[str, Exhibit]:
    rows = [{"term": term, "reason": reason} for term, reason in left_out.items()]
    exhibit = table("Default terms that were left out", "", rows, {"term": "Term", "reason": "Why"})
    return {"left_out": exhibit} if rows else {}
