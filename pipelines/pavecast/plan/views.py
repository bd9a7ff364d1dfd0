"""The programme's views, by name, with their columns."""

import pyarrow as pa

from pavecast.forecast.network_outlook import NETWORK_OUTLOOK
from pavecast.forecast.rows import LABEL

_TEXT, _NUMBER, _YEAR = pa.string(), pa.float64(), pa.int32()
_OUTLOOK = {field.name: field.type for field in NETWORK_OUTLOOK}
_MONEY = {"year": _YEAR, "budget": _NUMBER, "spent": _NUMBER}

VIEWS = {
    "programme": {
        "scenario": _TEXT,
        "section_id": _TEXT,
        "project_id": _TEXT,
        "year": _YEAR,
        "treatment": _TEXT,
        "cost": _NUMBER,
        "benefit": _NUMBER,
        "reason": _TEXT,
        "length_km": _NUMBER,
        "committed": pa.bool_(),
    },
    "programme_years": {
        "scenario": _TEXT,
        **_MONEY,
        "backlog": _NUMBER,
        "marginal_benefit": _NUMBER,
        "treated_km": _NUMBER,
        "backlog_km": _NUMBER,
    },
    "programme_budgets": {"scenario": _TEXT, "name": _TEXT, **_MONEY, "marginal_benefit": _NUMBER},
    "programme_outlook": {"scenario": _TEXT, **_OUTLOOK},
    "programme_forecasts": {
        "scenario": LABEL,
        "section_id": LABEL,
        "year": _YEAR,
        "measure": LABEL,
        "mean": _NUMBER,
    },
    "programme_scenarios": {
        "scenario": _TEXT,
        "cost": _NUMBER,
        "benefit": _NUMBER,
        "benefit_bound": _NUMBER,
        "gap_pct": _NUMBER,
        "yearly_budget": _NUMBER,
        "description": _TEXT,
    },
    "programme_curve": {"yearly_budget": _NUMBER, "cost": _NUMBER, "benefit": _NUMBER, **_OUTLOOK},
    "programme_waiting": {
        "scenario": _TEXT,
        "section_id": _TEXT,
        "year": _YEAR,
        "measure": _TEXT,
        "value": _NUMBER,
        "trigger": _NUMBER,
        "cause": _TEXT,
        "planned_year": _YEAR,
        "reason": _TEXT,
    },
    "programme_notes": {"severity": _TEXT, "topic": _TEXT, "message": _TEXT},
    "treatment_effects": {
        "treatment": _TEXT,
        "work_type": _TEXT,
        "measure": _TEXT,
        "weight": _NUMBER,
        "source": _TEXT,
        "value_before": _NUMBER,
        "value_after": _NUMBER,
        "value_after_5yr": _NUMBER,
        "basis": _TEXT,
    },
}
