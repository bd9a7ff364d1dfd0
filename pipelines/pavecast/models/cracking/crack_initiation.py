"""When an asphalt surface first cracks: a censored lifetime model (Paterson and Chesher, 1986)."""

from pavecast.models.lifetime.model import lifetime_model
from pavecast.models.lifetime.subject import CLIMATE_TERMS, TRAFFIC_TERM, Subject

SUBJECT = Subject(
    event="cracking",
    measure="crack_probability",
    surfaces="asphalt surfaces",
    surveyed=("alligator_pct", "longitudinal_pct"),
    thresholds=lambda rules: {
        "alligator_pct": rules.alligator_threshold_pct,
        "longitudinal_pct": rules.longitudinal_threshold_pct,
    },
    is_concrete=False,
    # An overlay's thickness enters once, so that a what-if need not change asphalt_mm to match.
    terms=(
        "fill(is_overlay)",
        "I(fill(start_reason) == 'surface_treatment')",
        "fill(overlay_mm)",
        TRAFFIC_TERM,
        "I(fill(asphalt_mm) * (1 - fill(is_overlay)))",
        "log1p(fill(prior_alligator_pct))",
        "fill(existing_asphalt_mm)",
        "C(fill(material))",
        *CLIMATE_TERMS,
        "log1p(fill(prior_longitudinal_pct))",
        "missing(prior_alligator_pct)",
        "fill(milled, 0)",
        "fill(untreated_base_mm)",
        "fill(asphalt_treated_base_mm)",
        "fill(cement_treated_base_mm)",
        "I(fill(concrete_mm) > 0)",
        "C(fill(subgrade))",
        "fill(deflection_mm)",
        "log1p(fill(prior_transverse_m_km))",
        "fill(prior_iri_m_km)",
        "fill(prior_rut_mm)",
        "fill(prior_pci)",
        "fill(prior_age_yr)",
        "fill(pavement_age_yr)",
    ),
    smooth=("fill(overlay_mm)", TRAFFIC_TERM, "fill(min_temp_c)", "fill(precipitation_mm)"),
)

MODEL = lifetime_model("crack_initiation", "When asphalt first cracks", SUBJECT)
