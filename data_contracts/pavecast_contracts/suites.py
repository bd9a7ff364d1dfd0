"""Great Expectations suites, derived from the table declarations."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pavecast_contracts.tables import SURVEYS, Table

if TYPE_CHECKING:
    from great_expectations import ExpectationSuite


def expectation_suite(table: Table) -> ExpectationSuite:
    """What a cleaned table must satisfy. Each expectation's `meta` has its name and its rule."""
    import great_expectations as gx
    import great_expectations.expectations as expect

    def meta(check: str, rule: str) -> dict[str, str]:
        return {"check": check, "rule": rule}

    unique = meta("unique_key", f"no two rows share {' and '.join(table.key)}")
    expectations = [
        expect.ExpectTableColumnsToMatchSet(
            column_set=list(table.names),
            exact_match=False,
            meta=meta("columns", "every declared column is there"),
        ),
        expect.ExpectCompoundColumnsToBeUnique(column_list=list(table.key), meta=unique)
        if len(table.key) > 1
        else expect.ExpectColumnValuesToBeUnique(column=table.key[0], meta=unique),
    ]
    if table.name == SURVEYS.name:
        expectations.append(
            expect.ExpectTableRowCountToBeBetween(
                min_value=1, meta=meta("not_empty", "there is at least one usable row")
            )
        )

    for column in table.columns:
        name = column.name
        # Nulls pass the value checks, so presence is an expectation of its own.
        if column.required:
            expectations.append(
                expect.ExpectColumnValuesToNotBeNull(
                    column=name, meta=meta("not_blank", f"{name} is never blank")
                )
            )
        if column.limits:
            low, high = column.limits
            expectations.append(
                expect.ExpectColumnValuesToBeBetween(
                    column=name,
                    min_value=low,
                    max_value=high,
                    meta=meta("possible_range", f"{name} lies from {low:g} to {high:g}"),
                )
            )
        if column.values:
            expectations.append(
                expect.ExpectColumnValuesToBeInSet(
                    column=name,
                    value_set=list(column.values),
                    meta=meta("known_values", f"{name} is one of {', '.join(column.values)}"),
                )
            )

    return gx.ExpectationSuite(name=table.name, expectations=expectations)
