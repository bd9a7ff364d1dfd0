"""Divide each section's history into cycles: the lives of its successive surfaces."""

from typing import get_args

import pyarrow as pa

from pavecast.base.progress import progress
from pavecast.base.rules import Rules
from pavecast.base.scripts import working_tables
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.evidence import show_evidence
from pavecast.history.cycles.signals import Kind, Signal, signals_of
from pavecast.history.measures import read_measures
from pavecast.history.split import split_sites
from pavecast.history.validation import ValidationSettings

OUTPUTS = ("sites", "cycles", "jobs", "survey_noise", "network_changes")

# Survey noise and network-wide steps are medians, which about this many sections fix well enough.
NOISE_SECTIONS = 10_000

_SIGNALS = pa.schema(
    {"signal_no": pa.int8(), "name": pa.string()}
    | dict.fromkeys(
        ("least_gain", "default_gain", "most_left", "noisy_from", "grain"), pa.float64()
    )
)


def build_cycles(db: Warehouse, rules: Rules, validation: ValidationSettings) -> None:
    """Create the `OUTPUTS` from the input tables."""
    split_sites(db, validation)
    show_evidence(db)
    db.set_variables({**rules.model_dump(), "noise_sections": NOISE_SECTIONS})

    with working_tables(db):
        for script in ("dates", "jobs"):
            db.run_script(__package__, f"{script}.sql")

        progress("weighing changes between surveys")
        _find_changes(db, signals_of(db, read_measures(db)))
        for script in ("noise", "job_sides", "improvements"):
            db.run_script(__package__, f"{script}.sql")

        if rules.redate_work:
            db.run_script(__package__, "job_years.sql")

        progress("cutting histories into cycles")
        db.run_script(__package__, "inferred.sql")
        db.run_script(__package__, "cycles.sql")


def _find_changes(db: Warehouse, signals: list[Signal]) -> None:
    """Signals are numbered from 1. A variable for each kind has the bits of its signals."""
    numbered = dict(enumerate(signals, 1))
    db.set_variables(
        {
            f"{kind}_bits": sum(1 << number for number in numbered if numbered[number].kind == kind)
            for kind in get_args(Kind)
        }
    )
    db.set_variables({"signal_names": [signal.name for signal in signals] or [""]})

    levels = "".join(
        f", {signal.level} AS level_{number}, ({signal.series})::TINYINT AS series_{number}"
        for number, signal in numbered.items()
    )
    readings = "".join(
        f" UNION ALL SELECT section_no, survey_date, {number}, series_{number}, level_{number} "
        f"FROM _levels WHERE level_{number} IS NOT NULL"
        for number in numbered
    )
    ratings = "".join(
        f", level_{number}" for number, signal in numbered.items() if signal.kind == "rating"
    )

    rows = [vars(signal) | {"signal_no": number} for number, signal in numbered.items()]
    db.connection.register("_described", pa.Table.from_pylist(rows, _SIGNALS))
    db.run_script(__package__, "changes.sql", levels=levels, readings=readings, ratings=ratings)
    db.connection.unregister("_described")
