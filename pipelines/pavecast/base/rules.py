"""`[networks.NAME.rules]`: how surveys and work records become cycles, lifetimes and ESALs."""

from pydantic import Field

from pavecast_contracts.strict import Strict


class Rules(Strict):
    job_window_days: int = Field(
        180, ge=0, le=1_000, description="Work records up to this many days apart are one job"
    )
    surface_treatment_starts_cycle: bool = Field(
        False,
        description="Start a cycle at each surface treatment; otherwise a treatment only ends the "
        "watch for cracking",
    )

    infer_cycles: bool = Field(
        True, description="Start a cycle at a lasting improvement that no work record explains"
    )
    noise_multiple: float = Field(
        3.0,
        gt=0,
        description="An improvement counts when it exceeds this many standard deviations of the "
        "change that survey noise alone gives",
    )
    redate_work: bool = Field(
        True,
        description="Move work that is dated up to a year off to where the surveys show it",
    )

    alligator_threshold_pct: float = Field(
        5.0, gt=0, le=100, description="Alligator cracking at which a surface counts as cracked"
    )
    longitudinal_threshold_pct: float = Field(
        5.0, gt=0, description="Longitudinal cracking at which a surface counts as cracked"
    )
    slab_threshold_pct: float = Field(
        5.0, gt=0, le=100, description="Share of cracked slabs at which concrete counts as cracked"
    )

    esal_per_truck: float = Field(
        1.0, gt=0, description="ESALs of one truck, where ESALs are estimated from AADT"
    )
    design_lane_share: float = Field(
        0.45,
        gt=0,
        le=1,
        description="Share of the AADT's trucks that use the design lane, where ESALs are "
        "estimated; the default is half in each direction and 90% of those in one lane",
    )
    default_truck_pct: float | None = Field(
        None,
        gt=0,
        le=100,
        description="Truck share for sections that have AADT alone; without it they have no ESALs",
    )
