"""Write the pages that derive from the code: `make docs`. A test keeps them current."""

import json
from pathlib import Path

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pavecast.base.contract import ModelSettings
from pavecast.models.classes.fitting import ClassSettings
from pavecast.models.lifetime.settings import LifetimeSettings, OnsetSettings
from pavecast.models.registry import MODULES, get_model
from pavecast.plan.settings import (
    PartBudget,
    ProgrammeSettings,
    StatedEffect,
    Target,
    TreatmentSettings,
)
from pavecast.quality.settings import Acknowledgement
from pavecast.settings import Network, Settings
from pavecast_contracts import descriptions, dictionary
from pavecast_contracts.linear import LinearSettings
from pavecast_contracts.mapping import ColumnMapping, Condition, TableMapping
from pavecast_contracts.measures import MeasureSettings
from pavecast_contracts.own_rules import OwnRule
from pavecast_contracts.tables import TABLES, Column

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by `make docs`. Change the declarations in the code, not this page. -->"

# The views of one group draw their columns from one list.
RESULT_GROUPS = (
    ("forecasts",),
    ("priorities", "remaining_life"),
    ("network_outlook", "network_condition"),
    ("forecast_assumptions",),
    ("programme", "programme_years", "programme_scenarios"),
    ("federal_measures",),
    ("federal_targets",),
    ("models",),
    ("parameters",),
    ("metrics",),
    ("backtests",),
)


def _table(headings: list[str], rows: list[list[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def _allowed(column: Column) -> str:
    if column.values:
        return ", ".join(f"`{value}`" for value in column.values)
    if column.limits:
        low, high = (f"{limit:.10g}" for limit in column.limits)
        return f"{low} to {high}"
    return ""


def data_dictionary() -> str:
    parts = [
        "# Data dictionary",
        NOTICE,
        "## Input tables",
        "Every layout maps onto these six tables, and the `plain` layout is these tables as files "
        "of the same name. Only `surveys` is required, with its two keys and one measure. Further "
        "columns pass through, and formulas can name them. Identifiers are text, blank is not "
        "zero, and a value outside the allowed range is rejected.",
    ]
    for table in TABLES.values():
        rows = [
            [
                f"`{column.name}`",
                column.type.lower(),
                column.unit or "",
                _allowed(column),
                column.description
                + " (required)" * column.required
                + " (written by pavecast)" * column.derived,
            ]
            for column in table.columns
        ]
        key = ", ".join(f"`{name}`" for name in table.key)
        parts += [f"### `{table.name}`", f"{table.description} Key: {key}."]
        parts.append(_table(["Column", "Type", "Unit", "Allowed", "Meaning"], rows))

    parts += ["## Derived tables", "[Cycles](cycles.md) gives the rules behind them."]
    for name, description in dictionary.TABLES.items():
        rows = [[f"`{column}`", text] for column, text in dictionary.COLUMNS[name].items()]
        parts += [f"### `{name}`", description, _table(["Column", "Meaning"], rows)]
    return "\n\n".join([*parts, *_results()]) + "\n"


def _results() -> list[str]:
    views = [[f"`{name}`", text] for name, text in descriptions.RESULT_VIEWS.items()]
    parts = [
        "## Results",
        "Every view has a `network` column. The chief columns of the main views follow. SQL's "
        "`DESCRIBE` lists them all, and in `pavecast.duckdb` each has a comment.",
        _table(["View", "Holds"], views),
    ]
    for group in RESULT_GROUPS:
        columns: dict[str, str] = {}
        for view in group:
            columns |= descriptions.declared_columns(view)

        rows = [[f"`{column}`", text] for column, text in columns.items()]
        heading = ", ".join(f"`{view}`" for view in group)
        parts += [f"### {heading}", _table(["Column", "Meaning"], rows)]
    return parts


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or value in ({}, [], ()):
        return ""
    return f"`{json.dumps(value, default=BaseModel.model_dump)}`"


def _sections(
    heading: str, settings: type[BaseModel], skip: set[str], introduction: str = ""
) -> list[str]:
    rows, nested = [], []
    for name, field in settings.model_fields.items():
        if name in skip:
            continue
        if isinstance(field.default, BaseModel) and not field.description:
            nested += _sections(f"{heading}.{name}".lstrip("."), type(field.default), set())
        else:
            rows.append([f"`{field.alias or name}`", _default(field), field.description or ""])

    title = f"## `[{heading}]`" if heading else "## Top level"
    table = _table(["Key", "Default", "Meaning"], rows) if rows else ""
    return [part for part in (title, introduction, table, *nested) if part]


def settings_reference() -> str:
    common = set(ModelSettings.model_fields)
    parts = [
        "# Settings",
        NOTICE,
        "`pavecast.toml` lies in the project's folder. An unknown key is an error, and a file with "
        "no `version` is version 1.",
        *_sections("", Settings, {"networks"}),
        *_sections("networks.NAME", Network, {"models", "linear"}),
        *_sections("[networks.NAME.quality.acknowledged]", Acknowledgement, set()),
        *_sections("networks.NAME.quality.rules.RULE", OwnRule, set()),
        *_sections("networks.NAME.measures.MEASURE", MeasureSettings, set()),
        *_sections("networks.NAME.linear", LinearSettings, set()),
        *_sections(
            "networks.NAME.tables.TABLE", TableMapping, set(), "See [Mappings](mapping.md)."
        ),
        *_sections("networks.NAME.tables.TABLE.columns.COLUMN", ColumnMapping, set()),
        *_sections(
            "networks.NAME.tables.TABLE.where.HEADER",
            Condition,
            set(),
            "Every `where`, `skip` and `when` takes these. A bare value or list is short for `is`.",
        ),
        *_sections(
            "networks.NAME.programme", ProgrammeSettings, set(), "See [Programmes](programmes.md)."
        ),
        *_sections("networks.NAME.programme.budgets.PART", PartBudget, set()),
        *_sections("networks.NAME.programme.target", Target, set()),
        *_sections("networks.NAME.treatments.TREATMENT", TreatmentSettings, set()),
        *_sections("networks.NAME.treatments.TREATMENT.effects.MEASURE", StatedEffect, set()),
        *_sections("networks.NAME.models.MODEL", ModelSettings, set(), "Every model takes this."),
    ]
    for name in MODULES:
        model = get_model(name)
        heading = f"networks.NAME.models.{name}"
        parts += _sections(heading, model.settings, common, f"{model.title.rstrip('.')}.")
    parts += _sections(
        "networks.NAME.models.EVENT_onset",
        OnsetSettings,
        set(LifetimeSettings.model_fields),
        "An event of your own. It also takes the keys of `crack_initiation`.",
    )
    parts += _sections(
        "networks.NAME.models.MEASURE_classes",
        ClassSettings,
        common,
        "The Markov chain of a measure that is "
        "[rated in classes](models/forecaster.md#ratings-in-classes).",
    )
    return "\n\n".join(parts) + "\n"


PAGES = {"data-dictionary.md": data_dictionary, "settings.md": settings_reference}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (DOCS / page).write_text(write(), encoding="utf-8")
