"""The model files as tables: `models`, `parameters`, `metrics`, their variants, and so on."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import pyarrow as pa

from pavecast.release.manifest import NetworkEntry
from pavecast_contracts.model_file import Backtest, Fit, ModelFile

TEXT, NUMBER, WHOLE, FLAG = pa.string(), pa.float64(), pa.int64(), pa.bool_()

_COLUMNS = {
    "models": {
        "status": TEXT,
        "reason": TEXT,
        "stale": FLAG,
        "simulated": FLAG,
        "formula": TEXT,
        "description": TEXT,
        "warnings": TEXT,
    },
    "parameters": {
        "term": TEXT,
        "estimate": NUMBER,
        "std_error": NUMBER,
        "family": TEXT,
        "status": TEXT,
        "stale": FLAG,
    },
    "metrics": {
        "metric": TEXT,
        "value": NUMBER,
        "baseline": NUMBER,
        "split": TEXT,
        "horizon_yr": WHOLE,
        "better": TEXT,
        "std_error": NUMBER,
        "gain_std_error": NUMBER,
        "rows": WHOLE,
        "decisive": FLAG,
        "stale": FLAG,
    },
    "statistics": {"statistic": TEXT, "value": NUMBER, "text": TEXT},
}
_BACKTEST_COLUMNS = {
    "network": TEXT,
    "model": TEXT,
    **dict.fromkeys(Backtest.model_fields, NUMBER),
    **{"measure": TEXT, "cutoff_year": WHOLE, "horizon_yr": WHOLE, "rows": WHOLE, "stale": FLAG},
}
_NETWORK_COLUMNS = {
    "network": TEXT,
    "stale": FLAG,
    "simulated": FLAG,
    "built_in": TEXT,
    "error": TEXT,
}


def _rows(fit: Fit) -> dict[str, list[dict[str, Any]]]:
    summary = {
        "reason": fit.reason,
        "formula": fit.formula,
        "description": fit.description,
        "warnings": " ".join(fit.warnings) or None,
    }
    statistics = [
        {"statistic": name, "text": value}
        if isinstance(value, str)
        else {"statistic": name, "value": None if value is None else float(value)}
        for name, value in (fit.counts | fit.statistics).items()
    ]
    return {
        "models": [summary],
        "parameters": [parameter.model_dump() for parameter in fit.parameters],
        "metrics": [metric.model_dump() for metric in fit.metrics],
        "statistics": statistics,
        "backtests": [backtest.model_dump() for backtest in fit.backtests],
    }


def model_tables(
    files: Iterable[ModelFile], networks: Mapping[str, NetworkEntry]
) -> dict[str, pa.Table]:
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for file in files:
        for variant, fit in [(None, file.fit), *file.variants.items()]:
            labels = {
                "network": file.network,
                "model": file.model,
                "variant": variant,
                "status": fit.status,
                "stale": networks[file.network].stale,
                "simulated": file.simulated,
            }
            for table, found in _rows(fit).items():
                rows[f"{table}_variants" if variant else table] += [labels | row for row in found]

    schemas = {"networks": _NETWORK_COLUMNS, "backtests": _BACKTEST_COLUMNS}
    rows["networks"] = [{"network": name, **entry.model_dump()} for name, entry in networks.items()]
    for table, columns in _COLUMNS.items():
        schemas[table] = {"network": TEXT, "model": TEXT, **columns}
        schemas[f"{table}_variants"] = {"network": TEXT, "model": TEXT, "variant": TEXT, **columns}

    return {
        table: pa.Table.from_pylist(rows[table], schema=pa.schema(columns))
        for table, columns in schemas.items()
    }
