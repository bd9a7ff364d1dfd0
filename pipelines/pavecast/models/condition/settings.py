"""What the condition models share: how cycles fall into families, and which index is followed."""

from itertools import pairwise
from typing import Self

from pydantic import Field, field_validator, model_validator

from pavecast.base.contract import ModelSettings, ParametricSettings
from pavecast.base.warehouse import Warehouse, identifier
from pavecast_contracts.model_file import Quantity
from pavecast_contracts.tables import MEASURES, SURVEYS

PCI_TRIGGER = 65.0
MIN_SURVEY_YEARS = 3
NUMERIC_TYPES = ("DOUBLE", "FLOAT", "INTEGER", "BIGINT")


class FamilySettings(ModelSettings):
    families: list[str] | None = Field(
        None,
        max_length=6,
        description="Columns of `cycle_features` that split the network, broadest first. By "
        "default those of `pavement_type`, `material` and first-year `aadt` that vary",
    )
    classes: dict[str, list[float]] = Field(
        {},
        description="Upper limits of the classes of a numeric family column. Unless given, "
        "`aadt` is cut at 25,000 and 50,000",
    )
    min_cycles: int = Field(
        10, ge=3, description="A family with fewer cycles borrows from its parent"
    )

    @field_validator("families")
    @classmethod
    def _named_once(cls, families: list[str] | None) -> list[str] | None:
        if families and len(set(families)) < len(families):
            raise ValueError("name each column once")
        return families

    @field_validator("classes")
    @classmethod
    def _rising(cls, classes: dict[str, list[float]]) -> dict[str, list[float]]:
        for column, limits in classes.items():
            if not limits or any(low >= high for low, high in pairwise(limits)):
                raise ValueError(f"give `{column}` one or more limits, in rising order")
        return classes


class IndexSettings(FamilySettings, ParametricSettings):
    index: str = Field("pci", description="The column of `surveys` to follow")
    trigger: float | None = Field(
        None, description="The value at which work is needed; 65 for `pci`, else required"
    )
    falling: bool | None = Field(
        None,
        description="Whether wear lowers the index. By default it does, but for roughness, "
        "rutting and the other standard distresses",
    )

    @model_validator(mode="after")
    def _has_trigger(self) -> Self:
        if self.trigger is None and self.index != "pci":
            raise ValueError(f"set `trigger`: the value of `{self.index}` at which work is needed")
        return self

    @property
    def level(self) -> float:
        """The trigger, with its default."""
        return PCI_TRIGGER if self.trigger is None else self.trigger

    @property
    def falls(self) -> bool:
        if self.falling is None:
            return self.index == "pci" or self.index not in MEASURES
        return self.falling

    @property
    def quantity(self) -> Quantity:
        if self.index == "pci":
            return Quantity(label="PCI")
        unit = SURVEYS[self.index].unit if self.index in MEASURES else None
        return Quantity(label=self.index, unit=unit)

    @property
    def input_units(self) -> dict[str, str]:
        """Of what-if rows. The last two may be left out."""
        last = {f"last_{self.index}": self.quantity.unit or "number"}
        return {"age_yr": "yr", "last_age_yr": "yr"} | last

    def stated(self) -> dict[str, str | float | bool]:
        """As model files carry them."""
        return {"index": self.index, "trigger": self.level, "falling": self.falls}


def too_few_years(what: str, years: int) -> str | None:
    if years >= MIN_SURVEY_YEARS:
        return None
    return (
        f"{what} surveyed in only {'one year' if years == 1 else 'two years'}, which cannot show "
        "how pavements wear: it takes three survey years at the least."
    )


def lacks_index(db: Warehouse, settings: IndexSettings) -> str | None:
    index = settings.index
    years = aged = 0
    if index in db.columns("surveys") and db.columns("observations").get(index) in NUMERIC_TYPES:
        years, aged = db.execute(
            "SELECT count(DISTINCT year(survey_date)), count(age_yr) FROM observations "
            f"WHERE {identifier(index)} IS NOT NULL"
        ).fetchall()[0]

    if not years:
        return (
            f"No survey has a number for `{index}`. To follow another column of the surveys, set "
            "`index` and `trigger`."
        )
    if short := too_few_years(f"`{index}` was", years):
        return short
    if not aged:
        return f"No survey of `{index}` is of a surface of known age: add the dates of paving."
    return None
