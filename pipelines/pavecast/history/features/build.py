"""What the models are fitted to: each cycle's covariates, its surveys and its lifetimes."""

from pavecast.base.rules import Rules
from pavecast.base.scripts import working_tables
from pavecast.base.warehouse import Warehouse, identifier
from pavecast.history.cycles.evidence import show_evidence
from pavecast.history.features.further_columns import further_columns, name_further_columns
from pavecast.history.features.lifetimes import build_lifetimes
from pavecast_contracts.dictionary import COLUMNS
from pavecast_contracts.tables import MEASURES

OUTPUTS = ("annual_traffic", "cycle_features", "observations", "lifetimes", "cycle_counts")

# How a cycle gets one value of a further column from the several rows of a table.
_AT_START = "at_start({column}, source.year, _cycles.known_year)"
_ONE_VALUE = {
    "works": "arg_min({column}, (source.work_date, source.work_type))",
    "traffic": _AT_START,
    "climate": _AT_START,
}


def build_features(db: Warehouse, rules: Rules) -> None:
    """Create the `OUTPUTS` from the input tables and those of `build_cycles`."""
    show_evidence(db)
    db.set_variables(rules.model_dump())

    with working_tables(db):
        for script in ("keys.sql", "traffic.sql", "surfaces.sql"):
            db.run_script(__package__, script)

        _build_cycle_features(db)
        _build_observations(db)

    build_lifetimes(db, rules)
    db.run_script(__package__, "counts.sql")


def _build_cycle_features(db: Warehouse) -> None:
    db.run_script(__package__, "covariates.sql", **_further_values(db))

    tables = ("sections", "works", "structures", "traffic", "climate")
    # Models join observations and lifetimes to their cycles, so those names are taken too.
    taken = [*COLUMNS["cycle_features"], *COLUMNS["observations"], *COLUMNS["lifetimes"]]
    selected = ""
    for table, column, name in name_further_columns(db, tables, taken):
        if table in _ONE_VALUE:
            position = further_columns(db, table).index(column)
            selected += f", _extra_{table}.value_{position} AS {identifier(name)}"
        else:
            selected += f", {table}.{identifier(column)} AS {identifier(name)}"

    db.run_script(__package__, "cycle_features.sql", further_columns=selected)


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


def _build_observations(db: Warehouse) -> None:
    further = name_further_columns(db, ["surveys"], COLUMNS["observations"])
    db.run_script(
        __package__,
        "observations.sql",
        measures=", ".join(f"evidence.{measure}" for measure in MEASURES),
        further_columns="".join(
            f", evidence.{identifier(column)} AS {identifier(name)}" for _, column, name in further
        ),
    )
