"""What the condition models share: how cycles fall into families, and which index is followed."""

from dataclasses import replace
from itertools import pairwise

from pydantic import Field, field_validator

from pavecast.base.contract import ModelSettings, ParametricSettings
from pavecast.base.warehouse import Warehouse
from pavecast.history.measures import read_measures
from pavecast_contracts.measures import Measure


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
        None, description="The value at which work is needed; by default the measure's own"
    )
    falling: bool | None = Field(
        None,
        description="Whether wear lowers the index. By default as the measure is declared; an "
        "undeclared one falls",
    )

    def measure(self, db: Warehouse) -> Measure:
        """The index as it is declared, with these settings' trigger and direction where given."""
        measure = read_measures(db)[self.index]
        if self.falling not in (None, measure.falling):
            measure = replace(measure, best=measure.worst, worst=measure.best)
        return measure if self.trigger is None else replace(measure, trigger=self.trigger)
