"""`[networks.NAME.programme]` and `[networks.NAME.treatments.NAME]`."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from pavecast.models.registry import EFFECTS
from pavecast_contracts.mapping import Conditions
from pavecast_contracts.strict import Strict

WorkType = Literal["maintenance", "surface_treatment", "overlay", "construction"]
Money = Annotated[float, Field(ge=0)]

# From the lightest to the heaviest, each with its usual least gap in years.
USUAL_GAP_YR = {"maintenance": 3, "surface_treatment": 5, "overlay": 8, "construction": 20}
COSTS = ("cost_per_km", "cost_per_lane_km", "cost_per_m2")
LONGEST_YR = 40


def _require_one(settings: Strict, *names: str) -> None:
    if sum(getattr(settings, name) is not None for name in names) != 1:
        raise ValueError(f"give exactly one of {', '.join(f'`{name}`' for name in names)}")


def _is_amount(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf


def _amounts(budget: object) -> object:
    """Checked by hand, since a union would report a negative amount once for each of its forms."""
    amounts = budget if isinstance(budget, list) else [budget]
    if budget is not None and not all(_is_amount(each) for each in amounts):
        raise ValueError("give an amount of 0 or more, or a list with one for each year")
    return budget


class StatedEffect(Strict):
    """`effects.MEASURE`, in the measure's own unit."""

    reset_to: float | str | None = Field(None, description="The value or class of the new surface")
    wear_per_yr: float | None = Field(
        None, ge=0, description="With `reset_to`: its yearly change; else as learned, or the usual"
    )
    improve_by: float | None = Field(None, ge=0, description="Or a gain; 0 for no effect")
    improve_pct: float | None = Field(
        None, ge=0, le=100, description="Or a gain, as a share of the way to the best value"
    )
    lasts_yr: float | None = Field(
        None, gt=0, description="A gain fades to nothing over these years; else it stays"
    )

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        _require_one(self, "reset_to", "improve_by", "improve_pct")
        if (self.wear_per_yr if self.reset_to is None else self.lasts_yr) is not None:
            raise ValueError("`wear_per_yr` goes with `reset_to`, and `lasts_yr` with a gain")
        return self


class TreatmentSettings(Strict):
    work_type: WorkType = Field(description="The kind of work, whose effect it takes")
    thickness_mm: float | None = Field(None, gt=0, le=2_000, description="Of an overlay")
    cost_per_km: Money | None = Field(None, description="In the budget's money")
    cost_per_lane_km: Money | None = Field(None, description="Or this, with the sections' `lanes`")
    cost_per_m2: Money | None = Field(None, description="Or this, with the sections' `width_m`")
    min_gap_yr: int | None = Field(
        None,
        ge=0,
        le=200,
        description="Years since the last work of this kind or heavier. By default 3 for "
        "maintenance, 5 for a surface treatment, 8 for an overlay and 20 for construction",
    )
    when: Conditions = Field(
        {}, description="What a road must meet, of any measure, `age_yr` or column of its section"
    )
    effects: dict[str, StatedEffect] = Field(
        {}, description="By measure: a stated effect, in place of the learned one or the prior"
    )

    @model_validator(mode="after")
    def _has_one_cost(self) -> Self:
        _require_one(self, *COSTS)
        return self

    @property
    def heaviness(self) -> int:
        return list(USUAL_GAP_YR).index(self.work_type)

    @property
    def gap_yr(self) -> int:
        return USUAL_GAP_YR[self.work_type] if self.min_gap_yr is None else self.min_gap_yr


class PartBudget(Strict):
    """`budgets.NAME`: the most that may go to some of the work, within the whole budget."""

    when: Conditions = Field({}, description="The sections that it covers, by their columns")
    treatments: list[str] = Field([], description="The treatments or work types that it covers")
    budget: float | list[float] | None = Field(None, description="Each year, or a list")
    share_pct: float | None = Field(None, ge=0, le=100, description="Or a share of the whole")

    _check_budget = field_validator("budget", mode="before")(_amounts)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        _require_one(self, "budget", "share_pct")
        return self


class Target(Strict):
    """`target`: find the least steady budget that meets this in the last year."""

    poor_pct: float = Field(ge=0, le=100, description="The most of the length that may be poor")
    measure: str | None = Field(
        None, description="A measure, or `overall`; by default the first of the greatest weight"
    )
    chance_pct: float = Field(90, ge=50, le=99, description="The chance of meeting it")


class ProgrammeSettings(Strict):
    years: int = Field(10, ge=1, le=LONGEST_YR, description="From the year after the last survey")
    budget: float | list[float] = Field(description="Each year, in constant money; or a list")
    discount_pct: float = Field(4, ge=0, le=50, description="A real rate, applied to benefit")
    years_after: int = Field(10, ge=0, le=30, description="Benefit counts for so many more years")
    weights: dict[str, Money] = Field(
        {}, description="Of each measure in the benefit; by default, all with a trigger count alike"
    )
    by_traffic: bool = Field(False, description="Weigh benefit by AADT, as well as by length")
    min_gap_yr: int = Field(2, ge=1, le=50, description="Years between any two works on a road")
    min_project_km: float = Field(
        0, ge=0, description="Join adjacent sections into projects of at least this length"
    )
    carry_over: bool = Field(False, description="What a year does not spend, later ones may")
    commitments: str | None = Field(
        None,
        description="A CSV, Excel or Parquet table, relative to the settings, of `section_id`, "
        "`year`, `treatment` and, if it has its own, `cost`",
    )
    budgets: dict[str, PartBudget] = Field({}, description="By district or kind of work")
    target: Target | None = Field(None, description="Adds the scenario `target`")
    prior: str | None = Field(
        None,
        description="Another network's `models` folder in a release, whose effects serve for the "
        "kinds of work that this one has not had",
    )
    example_costs: bool = Field(False, description="Label the costs and budgets as examples")

    _check_budget = field_validator("budget", mode="before")(_amounts)

    @model_validator(mode="after")
    def _covers_its_years(self) -> Self:
        parts = {f"budgets.{name}.budget": part.budget for name, part in self.budgets.items()}
        for name, budget in ({"budget": self.budget} | parts).items():
            if isinstance(budget, list) and len(budget) != self.years:
                raise ValueError(f"`{name}` lists {len(budget)} years, and `years` is {self.years}")
        if self.weights and not any(self.weights.values()):
            raise ValueError("at least one of `weights` must be over 0")
        return self

    def over(self, years: int) -> Self:
        """For another number of years. A list of budgets is cut, or goes on as it ended."""

        def stretched(budget: float | list[float] | None) -> dict[str, object]:
            if isinstance(budget, list):
                budget = (budget + budget[-1:] * years)[:years]
            return {"budget": budget}

        parts = {
            name: part.model_copy(update=stretched(part.budget))
            for name, part in self.budgets.items()
        }
        return self.model_copy(update=stretched(self.budget) | {"years": years, "budgets": parts})


def check_names(programme: ProgrammeSettings, treatments: Mapping[str, TreatmentSettings]) -> None:
    """Raises ValueError unless the programme has treatments, and names only those."""
    if not treatments:
        raise ValueError("it needs at least one table under `treatments`")

    known = [*treatments, *(each.work_type for each in treatments.values())]
    for part, budget in programme.budgets.items():
        if unknown := [name for name in budget.treatments if name not in known]:
            raise ValueError(
                f"budgets.{part} covers {unknown[0]!r}, which is none of the treatments "
                f"or their work types: {', '.join(dict.fromkeys(known))}"
            )


def prior_files(programme: ProgrammeSettings, locate: Callable[[str], Path]) -> list[Path]:
    return sorted(locate(programme.prior).glob(f"*{EFFECTS}.json")) if programme.prior else []


def named_files(programme: ProgrammeSettings, locate: Callable[[str], Path]) -> list[Path]:
    """Raises ValueError if the settings name one that is not there."""
    priors = prior_files(programme, locate)
    if programme.prior and not priors:
        raise ValueError(f"prior: there is no *{EFFECTS}.json in {locate(programme.prior)}")
    if programme.commitments and not locate(programme.commitments).is_file():
        raise ValueError(f"commitments: there is no file {locate(programme.commitments)}")
    return [*priors, *([locate(programme.commitments)] if programme.commitments else [])]
