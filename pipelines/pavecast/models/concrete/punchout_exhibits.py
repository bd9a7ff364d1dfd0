"""The paper's section-by-section results, as tables and charts."""

import numpy as np
import pandas as pd

from pavecast.base.exhibits import series, table
from pavecast.models.concrete.punchout_forecast import PunchoutModel, until_limit
from pavecast.models.concrete.punchout_sections import MILLION, USED_UP, PunchoutSettings, Sections
from pavecast_contracts.model_file import Chart, Exhibit, Fit, Parameter, Quantity
from pavecast_models.normal import Z_90
from pavecast_models.punchout import PunchoutLaw
from pavecast_models.punchout.counts import GroupedCounts
from pavecast_models.punchout.pooled import TERMS, PooledLaw
from pavecast_models.punchout.section_fit import fit_sections

LISTED = 300
PUBLISHED = 1000  # sections' own laws in the model file
CHARTED = 4
_TRAFFIC = Quantity(label="Cumulative traffic", unit="ESAL")


def _worst_first(sections: Sections) -> np.ndarray:
    return np.argsort(-sections.data.counts[:, -1] / sections.data.panels, kind="stable")


def _names(sections: Sections) -> np.ndarray:
    """A section's id, with the date of its concrete where it has had more than one."""
    ids, starts = sections.cycles["section_id"], sections.cycles["start_date"].astype(str)
    return ids.where(~ids.duplicated(keep=False), ids + " from " + starts.str[:10]).to_numpy()


def section_table(
    sections: Sections, own: pd.DataFrame, law: PooledLaw, settings: PunchoutSettings
) -> Exhibit:
    listed = _worst_first(sections)[:LISTED]
    data, own = sections.data.take(listed), own.iloc[listed].reset_index(drop=True)
    lengths = sections.cycles["length_km"].to_numpy(dtype=float, na_value=np.nan)[listed]
    limits = settings.limit_per_km * np.where(lengths > 0, lengths, np.nan)
    pooled_esal, no_limit = until_limit(law, data, limits, sections.data.traffic.max())

    own_esal = [
        None if refusal else PunchoutLaw(rate, shape).traffic_until(limit, panels)
        for refusal, rate, shape, limit, panels in zip(
            own["refusal"], own["rate"], own["shape"], limits, data.panels, strict=True
        )
    ]
    fell = np.where(data.falls > 0, "Its count fell, so the running maximum is used.", "")
    used_up = np.where(data.sound <= 1, USED_UP, "")
    exact = (own["refusal"] == "") & (data.surveyed.sum(axis=1) == 2)
    untested = np.where(exact, "With two surveys its law fits exactly, and is untested.", "")
    rows = own.assign(
        section=_names(sections)[listed],
        panels=data.panels.astype(int),
        punchouts=data.counts[:, -1].astype(int),
        esal=data.traffic[:, -1] * MILLION,
        threshold=own["threshold"] * MILLION,
        own_esal=np.array(own_esal, dtype=float) * MILLION,
        pooled_esal=pooled_esal,
        note=[
            " ".join(filter(None, parts))
            for parts in zip(own["refusal"], untested, fell, used_up, no_limit, strict=True)
        ],
    )
    return table(
        "Each section's own punchout law",
        f"{len(listed):,} of {len(sections.data):,} sections, worst first. The limit is "
        f"{settings.limit_per_km:g} punchouts a km. The threshold is the traffic below which the "
        "section's law is best taken to give none.",
        rows,
        {
            "section": "Section",
            "panels": "Short panels",
            "punchouts": "Punchouts",
            "esal": ("Traffic so far", "ESAL"),
            "rate": "Lambda, per million ESALs",
            "shape": "Beta",
            "count_error": "Count error",
            "threshold": ("Threshold", "ESAL"),
            "own_esal": ("Limit reached at, own law", "ESAL"),
            "pooled_esal": ("Limit expected at, pooled law", "ESAL"),
            "note": "Note",
        },
    )


def effect_tables(model: PunchoutModel, data: GroupedCounts) -> dict[str, Exhibit]:
    if model.covariates is None or data.inputs is None:
        return {}

    is_flag = np.array([len(np.unique(column)) <= 2 for column in data.inputs.T])
    steps = np.where(is_flag, np.ptp(data.inputs, axis=0), data.inputs.std(axis=0))
    effects = model.law.theta[len(TERMS) :]
    reach = Z_90 * np.sqrt(np.diag(model.law.covariance))[len(TERMS) :]
    change, lower, upper = 100 * np.expm1(steps * [effects, effects - reach, effects + reach])
    terms = model.covariates.design.terms
    effects_table = table(
        "What goes with a longer life",
        "The change in the traffic that panels bear, with its 90% interval. A type of base is set "
        "against the one that is not listed, and a number rises by one standard deviation. These "
        "are associations among existing roads.",
        {"term": terms, "step": steps, "change": change, "lower": lower, "upper": upper},
        {
            "term": "Term",
            "step": "Higher by",
            "change": ("Change", "%"),
            "lower": ("From", "%"),
            "upper": ("To", "%"),
        },
    )
    return {"effects": effects_table}


def section_variant(sections: Sections) -> Fit:
    """The paper's estimates, for every section that has enough punchouts of its own."""
    fitted = fit_sections(sections.data).assign(name=_names(sections)).take(_worst_first(sections))
    fitted = fitted[fitted["refusal"] == ""]
    if fitted.empty:
        return Fit(status="skipped", reason="No section's count rose twice, as a law needs.")

    errors = {"rate": "rate_error", "shape": "shape_error"}
    terms = ("rate", "shape", "threshold", "start_rate", "start_shape", "log_likelihood")
    return Fit(
        status="unvalidated",
        reason="Each law describes its own section's counts, so no site can be held out.",
        description="Chen, Zhang and Zhou's fit: a Weibull law for each section.",
        parameterisation="F(N) = 1 - exp(-(rate N)^shape), with N and the threshold in millions "
        "of ESALs. The start values are from least squares.",
        counts={"sections": len(fitted)},
        warnings=[f"Only the worst {PUBLISHED:,} are listed."] if len(fitted) > PUBLISHED else [],
        parameters=[
            Parameter(
                family=row["name"],
                term=term,
                estimate=row[term],
                std_error=row[errors[term]] if term in errors else None,
            )
            for row in fitted.head(PUBLISHED).sort_index().to_dict("records")
            for term in terms
        ],
    )


def section_charts(sections: Sections, own: pd.DataFrame) -> dict[str, Chart]:
    order = _worst_first(sections)
    charted = order[(own["refusal"] == "").to_numpy()[order]][:CHARTED]
    if not len(charted):
        return {}

    data, names = sections.data, _names(sections)
    counts, hazards = [], []
    for row in charted:
        law, seen = PunchoutLaw(own["rate"][row], own["shape"][row]), data.surveyed[row]
        traffic = np.linspace(0.02, 1.1, 55) * data.traffic[row, -1]
        counts += [
            series(
                f"{names[row]}: fitted", traffic * MILLION, law.count(traffic, data.panels[row])
            ),
            series(
                f"{names[row]}: observed",
                data.traffic[row, seen] * MILLION,
                data.recorded[row, seen],
                "points",
            ),
        ]
        hazards.append(series(names[row], traffic * MILLION, law.hazard(traffic)))

    return {
        "punchouts": Chart(
            title="Punchouts on the worst sections",
            caption="Points are the counts as recorded. Each line is that section's own law.",
            x=_TRAFFIC,
            y=Quantity(label="Punchouts"),
            series=counts,
        ),
        "hazard": Chart(
            title="Hazard of punching out, on the same sections",
            caption="A rising line means that each further load is more likely to break a panel.",
            x=_TRAFFIC,
            y=Quantity(label="Punchouts per sound panel and million ESALs"),
            series=hazards,
        ),
    }


def pooled_chart(sections: Sections, law: PooledLaw) -> Chart:
    panels = round(float(np.median(sections.data.panels)))
    traffic = np.linspace(0, np.quantile(sections.data.traffic[:, -1], 0.9), 41)
    future = law.future(GroupedCounts.of([], [], [], [panels]), np.zeros(len(traffic)), traffic)
    lower, upper = future.quantile(0.05), future.quantile(0.95)
    return Chart(
        title="Punchouts on a section that has not been surveyed",
        caption=f"For average covariates and {panels} short panels, with the 90% interval. Where "
        "sections differ much, a few bad ones carry the mean far above the median.",
        x=_TRAFFIC,
        y=Quantity(label="Punchouts"),
        series=[
            series("Mean", traffic * MILLION, future.mean, lower=lower, upper=upper),
            series("Median", traffic * MILLION, future.quantile(0.5), "dashed"),
        ],
    )
