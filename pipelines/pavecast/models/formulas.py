"""Check a model's formulas against the columns that it can read, before anything is fitted."""

from collections.abc import Iterable

from pavecast.base.warehouse import Warehouse
from pavecast_models.formula import formula_variables

# What the models of surveys call their own numbering of cycles, sections and sites.
_OWN_NAMES = {"row", "cycle", "section", "site", "start_yr"}


def namesake(db: Warehouse, names: Iterable[str]) -> str | None:
    """Why a column of the agency's cannot be read: one of ours would silently stand in for it."""
    theirs = {*db.columns("cycle_features"), *db.columns("observations")}
    if clashing := theirs.intersection(_OWN_NAMES, names):
        return f"This model has a `{min(clashing)}` of its own. Map your column to another name."
    return None


def unknown_column(
    db: Warehouse,
    terms: Iterable[str | None],
    tables: Iterable[str] = ("cycle_features",),
    generated: Iterable[str] = (),
) -> str | None:
    """A sentence for `Model.lacks`. A term is a formula, or a column's name as it stands."""
    tables = list(tables)
    known = list(dict.fromkeys(name for table in tables for name in db.columns(table)))
    known += generated
    for term in filter(None, terms):
        for name in [term] if term in known else formula_variables(term):
            if "observations" in tables and (clash := namesake(db, [name])):
                return clash
            if name not in known:
                return (
                    f"The settings name `{name}`, which is no column of {' or '.join(tables)}. "
                    f"The columns are: {', '.join(known)}."
                )
    return None
