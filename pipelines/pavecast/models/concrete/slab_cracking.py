"""When the slabs of jointed concrete crack.

Madanat et al. (2005) counted sections that were cracked at their first survey as having lasted no
time at all. Here they are left-censored.
"""

from pavecast.models.lifetime.model import lifetime_model
from pavecast.models.lifetime.subject import CLIMATE_TERMS, TRAFFIC_TERM, Subject

SUBJECT = Subject(
    event="slab_cracking",
    measure="slab_crack_probability",
    surfaces="jointed concrete pavements",
    surveyed=("cracked_slabs_pct",),
    thresholds=lambda rules: {"cracked_slabs_pct": rules.slab_threshold_pct},
    is_concrete=True,
    terms=(
        "fill(concrete_mm)",
        TRAFFIC_TERM,
        "fill(is_overlay)",
        *CLIMATE_TERMS,
        "fill(cement_treated_base_mm)",
        "fill(asphalt_treated_base_mm)",
        "fill(untreated_base_mm)",
        "C(fill(subgrade))",
    ),
    smooth=("fill(concrete_mm)", TRAFFIC_TERM),
)

MODEL = lifetime_model("slab_cracking", "When concrete slabs crack", SUBJECT)
