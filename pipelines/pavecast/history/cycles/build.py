"""Divide each section's history into cycles: the lives of its successive surfaces."""

from pavecast.base.rules import Rules
from pavecast.base.scripts import working_tables
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles.evidence import show_evidence
from pavecast.history.split import split_sites
from pavecast.history.validation import ValidationSettings

OUTPUTS = ("sites", "cycles", "jobs", "survey_noise", "network_changes")

# Survey noise and network-wide steps are medians, which about this many sections fix well enough.
NOISE_SECTIONS = 10_000


def build_cycles(db: Warehouse, rules: Rules, validation: ValidationSettings) -> None:
    """Create the `OUTPUTS` from the input tables."""
    split_sites(db, validation)
    show_evidence(db)
    db.set_variables({**rules.model_dump(), "noise_sections": NOISE_SECTIONS})

    with working_tables(db):
        for script in ("dates", "jobs", "changes", "noise", "job_sides", "improvements"):
            db.run_script(__package__, f"{script}.sql")

        if rules.redate_work:
            db.run_script(__package__, "job_years.sql")

        db.run_script(__package__, "inferred.sql")
        db.run_script(__package__, "cycles.sql")
