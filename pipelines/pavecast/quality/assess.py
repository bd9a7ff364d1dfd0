"""Look over a network's input tables for what is probably wrong. Findings warn and never block."""

from datetime import date

from pavecast.base.rules import Rules
from pavecast.base.scripts import working_tables
from pavecast.base.warehouse import Warehouse
from pavecast.quality.coverage import check_coverage
from pavecast.quality.findings import Findings
from pavecast.quality.histories import check_histories
from pavecast.quality.profile import build_profile
from pavecast.quality.records import check_records
from pavecast.quality.scales import check_scales
from pavecast.quality.settings import QualitySettings
from pavecast.quality.values import check_values

OUTPUTS = ("findings", "completeness", "distributions")


def assess_quality(db: Warehouse, settings: QualitySettings, rules: Rules, today: date) -> None:
    """Create the `OUTPUTS` from the input tables and the derived ones."""
    findings = Findings(db, settings.examples)

    with working_tables(db):
        build_profile(db)
        counts = db.execute("SELECT table_name, column_name, count FROM distributions").fetchall()
        known = {(table, column): count for table, column, count in counts}

        db.run_script("pavecast.history.cycles", "dates.sql")
        db.run_script(__package__, "records.sql")

        check_coverage(findings, settings, today)
        check_records(findings, rules, today)
        check_values(findings)
        check_scales(findings, known)
        check_histories(findings, settings, known)

    findings.store()
