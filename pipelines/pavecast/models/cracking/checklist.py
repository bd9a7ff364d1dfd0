"""Appendix A of Madanat et al. (2005), as a checklist of what an extract lacks.

Its essential variables are all here. Of those that it calls useful, only the ones that the input
tables have a place for are. A variable with no declared column counts as present when any table
has a further column whose name holds one of its words.
"""

from dataclasses import dataclass
from typing import Literal

from pavecast.base.warehouse import Warehouse, identifier
from pavecast_contracts.tables import TABLES

Surface = Literal["any", "asphalt", "jointed"]


@dataclass(frozen=True)
class _Variable:
    name: str
    table: str
    columns: tuple[str, ...] = ()  # any one of them will do
    words: tuple[str, ...] = ()
    surface: Surface = "any"
    rows: str = "true"
    priority: str = "essential"


_OVERLAYS = "work_type = 'overlay'"
_VARIABLES = (
    _Variable("Roughness", "surveys", ("iri_m_km",)),
    _Variable("Alligator cracking", "surveys", ("alligator_pct",), surface="asphalt"),
    _Variable("Longitudinal cracking", "surveys", ("longitudinal_pct",), surface="asphalt"),
    _Variable("Thermal cracking", "surveys", ("transverse_m_km",), surface="asphalt"),
    _Variable("Rutting", "surveys", ("rut_mm",), surface="asphalt"),
    _Variable("Reflection cracking", "surveys", words=("reflect",), surface="asphalt"),
    _Variable("Cracked slabs", "surveys", ("cracked_slabs_pct",), surface="jointed"),
    _Variable("Faulting", "surveys", words=("fault",), surface="jointed"),
    _Variable("Corner cracking", "surveys", words=("corner",), surface="jointed"),
    _Variable("Rainfall", "climate", ("precipitation_mm",)),
    _Variable("Temperatures", "climate", ("max_temp_c", "min_temp_c")),
    _Variable("Axle loads", "traffic", ("esal",)),
    _Variable("Truck traffic", "traffic", ("truck_pct",), words=("truck",)),
    _Variable("Subgrade soil type", "structures", words=("subgrade", "soil")),
    _Variable("Granular layers' thickness", "structures", ("untreated_base_mm",)),
    _Variable("Cemented layers' thickness", "structures", ("cement_treated_base_mm",)),
    _Variable("Concrete thickness", "structures", ("concrete_mm",), surface="jointed"),
    _Variable("Asphalt thickness", "structures", ("asphalt_mm",), surface="asphalt"),
    _Variable("Overlay thickness", "works", ("thickness_mm",), surface="asphalt", rows=_OVERLAYS),
    _Variable(
        "Maintenance and surface treatments",
        "works",
        ("work_type",),
        rows="work_type IN ('maintenance', 'surface_treatment')",
    ),
    _Variable("AADT", "traffic", ("aadt",), priority="useful"),
    _Variable(
        "Overlay material",
        "works",
        ("material",),
        surface="asphalt",
        rows=_OVERLAYS,
        priority="useful",
    ),
)


def missing_variables(db: Warehouse) -> list[dict[str, str]]:
    """The variables that no row holds, for the kinds of pavement that the network has."""
    surfaces = _surfaces(db)
    further = [
        (table, column)
        for table, declared in TABLES.items()
        for column in db.columns(table)
        if column not in declared.names
    ]

    missing = []
    for variable in _VARIABLES:
        places = [(variable.table, column) for column in variable.columns]
        places += [
            (table, column)
            for table, column in further
            if any(word in column.lower() for word in variable.words)
        ]
        held = any(_has_values(db, table, column, variable.rows) for table, column in places)
        if variable.surface in surfaces and not held:
            missing.append(
                {
                    "priority": variable.priority,
                    "variable": variable.name,
                    "place": _place(variable),
                }
            )
    return missing


def _surfaces(db: Warehouse) -> set[Surface]:
    """A section of unknown type is taken to be asphalt."""
    kinds = db.execute(
        "SELECT DISTINCT coalesce(pavement_type, 'asphalt') FROM sections"
    ).fetchall()
    surfaces: set[Surface] = {"any"}
    if any(not kind.endswith("concrete") for (kind,) in kinds):
        surfaces.add("asphalt")
    if ("jointed_concrete",) in kinds:
        surfaces.add("jointed")
    return surfaces


def _has_values(db: Warehouse, table: str, column: str, rows: str) -> bool:
    known = f"FROM {table} WHERE {identifier(column)} IS NOT NULL AND {rows}"
    return bool(db.value(f"SELECT EXISTS ({known})"))


def _place(variable: _Variable) -> str:
    if variable.columns:
        return " or ".join(f"{variable.table}.{column}" for column in variable.columns)
    return f"a further column of {variable.table}, with '{variable.words[0]}' in its name"
