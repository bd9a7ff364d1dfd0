"""What the models are fitted to: each cycle's covariates, its surveys and its lifetimes."""

from pavecast.base.progress import progress
from pavecast.base.rules import Rules
from pavecast.base.scripts import working_tables
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.cycles.evidence import show_evidence
from pavecast.history.features.further_columns import further_columns, name_further_columns
from pavecast.history.features.lifetimes import build_lifetimes
from pavecast.history.measures import federal_columns, read_measures
from pavecast_contracts.dictionary import COLUMNS
from pavecast_contracts.measures import GIVE_WAY, measure_columns
from pavecast_contracts.tables import TABLES

OUTPUTS = ("annual_traffic", "cycle_features", "observations", "lifetimes", "cycle_counts")

# How a cycle gets one value of a further column from the several rows of a table.
_AT_START = "at_start({column}, source.year, _cycles.known_year)"
_ONE_VALUE = {
    "works": "arg_min({column}, (source.work_date, source.work_type))",
    "traffic": _AT_START,
    "climate": _AT_START,
}


def build_features(db: Warehouse, rules: Rules, sections: str | None = None) -> None:
    """Create the `OUTPUTS` from the input tables and those of `build_cycles`.

    `sections` is an SQL condition on `section_id`, to which the warehouse's files are narrowed.
    """
    # Whether a further column is given at all is asked of the whole network.
    further, observed = _further_of_cycles(db), _columns_of_observations(db)
    if sections:
        db.narrow((*TABLES, "cycles", "jobs"), sections)
    show_evidence(db)
    db.set_variables(rules.model_dump())

    with working_tables(db):
        for script in ("keys.sql", "traffic.sql"):
            db.run_script(__package__, script)
        db.run_script(__package__, "surfaces.sql", **federal_columns(db))

        progress("describing each cycle")
        db.run_script(__package__, "covariates.sql", **_further_values(db))
        db.run_script(__package__, "cycle_features.sql", further_columns=further)
        progress("placing surveys in cycles")
        db.run_script(__package__, "observations.sql", **observed)

    progress("finding lifetimes")
    build_lifetimes(db, rules)
    db.run_script(__package__, "counts.sql")


def _further_of_cycles(db: Warehouse) -> str:
    """The fragment of `cycle_features.sql` that selects the further columns."""
    tables = ("sections", "works", "structures", "traffic", "climate")
    # Models join observations and lifetimes to their cycles, so those names are taken too.
    taken = [*COLUMNS["cycle_features"], *_observed(db), *COLUMNS["lifetimes"]]
    selected = ""
    for table, column, name in name_further_columns(db, tables, taken):
        if table in _ONE_VALUE:
            position = further_columns(db, table).index(column)
            selected += f", _extra_{table}.value_{position} AS {identifier(name)}"
        else:
            selected += f", {table}.{identifier(column)} AS {identifier(name)}"
    return selected


def _further_values(db: Warehouse) -> dict[str, str]:
    """The fragments of `covariates.sql` that reduce the further columns to one value a cycle."""
    fragments = {}
    for table, one_value in _ONE_VALUE.items():
        columns = [f"source.{identifier(name)}" for name in further_columns(db, table)]
        fragments[f"has_{table}_values"] = str(bool(columns))
        fragments[f"{table}_values"] = "".join(
            f", {one_value.format(column=column)} AS value_{position}"
            for position, column in enumerate(columns)
        )
    return fragments


def _observed(db: Warehouse) -> list[str]:
    """Our columns of `observations`, less those that give way to the agency's."""
    measures = read_measures(db)
    return [name for name in COLUMNS["observations"] if name in measures or name not in GIVE_WAY]


def _columns_of_observations(db: Warehouse) -> dict[str, str]:
    """The fragments of `observations.sql`."""
    measures = measure_columns(read_measures(db))
    further = name_further_columns(db, ["surveys"], [*_observed(db), *measures])
    return {
        "measures": ", ".join(f"evidence.{identifier(name)}" for name in measures),
        "further_columns": "".join(
            f", evidence.{identifier(column)} AS {identifier(name)}" for _, column, name in further
        ),
    }
