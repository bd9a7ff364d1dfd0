"""`[networks.NAME.quality.rules.RULE]`: an agency's own rule, and its expectation."""

from __future__ import annotations

from datetime import date, datetime, time
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from pavecast_contracts.strict import Strict
from pavecast_contracts.tables import TABLES

PREFIX = "rule_"


class OwnRule(Strict):
    table: str = Field("surveys", description="One of the six input tables")
    column: str = Field(description="Any of its columns, in pavecast's names and units")
    min: float | date | None = Field(None, description="The least number or date allowed")
    max: float | date | None = Field(None, description="The greatest")
    allowed: list[bool | float | str] | None = Field(
        None, min_length=1, description="The only values allowed"
    )
    not_blank: bool = Field(False, description="Every row must have a value")
    mostly: float = Field(1, gt=0, le=1, description="The share that must meet the rule")
    action: Literal["warn", "block"] = Field(
        "warn", description="`block` stops the network, as a broken contract does"
    )

    @field_validator("table")
    @classmethod
    def _is_an_input(cls, table: str) -> str:
        if table not in TABLES:
            raise ValueError(f"{table!r} is not one of {', '.join(TABLES)}")
        return table

    @model_validator(mode="after")
    def _asks_one_thing(self) -> Self:
        if bool(self.limits) + bool(self.allowed) + self.not_blank != 1:
            raise ValueError("give one of: `min` or `max` or both; `allowed`; `not_blank = true`")
        if len({type(limit) for limit in self.limits}) > 1:
            raise ValueError("`min` and `max` must both be numbers, or both dates")
        if self.limits != sorted(self.limits):
            raise ValueError("`min` is above `max`")
        return self

    @property
    def limits(self) -> list[Any]:
        return [limit for limit in (self.min, self.max) if limit is not None]

    @property
    def wording(self) -> str:
        if self.not_blank:
            demand = "has a value"
        elif self.allowed:
            demand = f"is one of {', '.join(map(_text, self.allowed))}"
        elif len(self.limits) == 2:
            demand = f"lies from {_text(self.min)} to {_text(self.max)}"
        else:
            demand = f"is at {'most' if self.min is None else 'least'} {_text(self.limits[0])}"
        share = f" in at least {100 * self.mostly:g}% of rows" if self.mostly < 1 else ""
        return f"{self.column} {demand}{share}"

    def expectation(self, name: str, holds_text: bool = False) -> Any:
        """A code such as 1 may be written as a number, though its column holds text."""
        import great_expectations.expectations as expect

        common = {
            "column": self.column,
            "mostly": self.mostly,
            "severity": "critical" if self.action == "block" else "warning",
            "meta": {"check": PREFIX + name, "rule": self.wording},
        }
        if self.not_blank:
            return expect.ExpectColumnValuesToNotBeNull(**common)
        if self.allowed:
            values = [_text(value) if holds_text else value for value in self.allowed]
            return expect.ExpectColumnValuesToBeInSet(value_set=values, **common)

        low, high = (
            datetime.combine(limit, time()) if isinstance(limit, date) else limit
            for limit in (self.min, self.max)
        )
        return expect.ExpectColumnValuesToBeBetween(min_value=low, max_value=high, **common)


def _text(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)
