"""Appendix A of Madanat et al. (2005), as a checklist of what an extract lacks.

A variable with no declared column counts as present when any table has a further column whose
name holds its words. Of a distress's severities, only those of cracking are asked for.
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
    words: str = ""  # commas part the alternatives, each of which needs all of its words
    surface: Surface = "any"
    rows: str = "true"


def _distress(name: str, surface: Surface, words: str = "", column: str = "") -> _Variable:
    return _Variable(name, "surveys", (column,) if column else (), words, surface)


_OVERLAYS = "work_type = 'overlay'"
_TREATMENTS = "work_type IN ('maintenance', 'surface_treatment')"

_ESSENTIAL = (
    _distress("Roughness", "any", column="iri_m_km"),
    _distress("Alligator cracking", "asphalt", column="alligator_pct"),
    _distress("Longitudinal cracking", "asphalt", column="longitudinal_pct"),
    _distress("Thermal cracking", "asphalt", column="transverse_m_km"),
    _distress("Severity of cracking", "asphalt", "sever, crack width, crack high, allig high"),
    _distress("Rutting", "asphalt", column="rut_mm"),
    _distress("Scatter of rut depths", "asphalt", "rut dev, rut sd, rut std"),
    _distress("Reflection cracking", "asphalt", "reflect"),
    _distress("Cracked slabs", "jointed", column="cracked_slabs_pct"),
    _distress("Slabs with transverse cracks", "jointed", "slab trans"),
    _distress("Slabs with longitudinal cracks", "jointed", "slab long"),
    _distress("Faulting", "jointed", "fault", "faulting_mm"),
    _distress("Scatter of fault heights", "jointed", "fault dev, fault sd, fault std"),
    _distress("Corner cracking", "jointed", "corner"),
    _Variable("Rainfall", "climate", ("precipitation_mm",)),
    _Variable("Temperatures", "climate", ("max_temp_c", "min_temp_c")),
    _Variable("Daily change of temperature", "climate", words="temp range, temp change, diurnal"),
    _Variable("Axle loads", "traffic", ("esal",)),
    _Variable("Truck traffic", "traffic", ("truck_pct",), "truck"),
    _Variable("Subgrade soil type", "structures", words="subgrade, soil"),
    _Variable("Granular layers' thickness", "structures", ("untreated_base_mm",)),
    _Variable("Cemented layers' thickness", "structures", ("cement_treated_base_mm",)),
    _Variable("Concrete thickness", "structures", ("concrete_mm",), surface="jointed"),
    _Variable("Asphalt thickness", "structures", ("asphalt_mm",), surface="asphalt"),
    _Variable("Overlay thickness", "works", ("thickness_mm",), surface="asphalt", rows=_OVERLAYS),
    _Variable("Maintenance and surface treatments", "works", ("work_type",), rows=_TREATMENTS),
)
_USEFUL = (
    _distress("Joint spalling", "jointed", "joint spall"),
    _distress("Crack spalling", "jointed", "crack spall"),
    _distress("Pumping", "jointed", "pump"),
    _distress("Blowups", "jointed", "blow"),
    _distress("Wear in the wheel paths", "jointed", "wear"),
    _distress("Patching", "any", "patch"),
    _distress("Ravelling or scaling", "any", "ravel, scaling"),
    _distress("Flushing or bleeding", "asphalt", "flush, bleed"),
    _distress("Pavement edge", "asphalt", "edge"),
    _distress("Block cracking", "asphalt", "block"),
    _distress("Corrugations", "asphalt", "corrug"),
    _distress("Delamination", "asphalt", "delam"),
    _distress("Potholes", "asphalt", "pothole"),
    _distress("Shoving", "asphalt", "shov, slippage"),
    _Variable("Wind speed", "climate", words="wind"),
    _Variable("Cloud cover", "climate", words="cloud"),
    _Variable("Humidity", "climate", words="humid"),
    _Variable("AADT", "traffic", ("aadt",)),
    _Variable("Daily axle loads", "traffic", words="axle"),
    _Variable("Daily truck types", "traffic", words="truck class, truck type, vehicle class"),
    _Variable("Traffic speed", "traffic", words="speed"),
    _Variable("Overlay material", "works", ("material",), surface="asphalt", rows=_OVERLAYS),
    _Variable("Kind of seal", "works", ("material",), surface="asphalt", rows=_TREATMENTS),
    _Variable("Vertical grade", "sections", words="gradient, vertical, slope"),
    _Variable("Air voids of the overlay", "works", words="void", surface="asphalt"),
    _Variable("Dowels", "structures", words="dowel", surface="jointed"),
    _Variable("Whether concrete is continuously reinforced", "sections", ("pavement_type",)),
)


def missing_variables(db: Warehouse) -> list[dict[str, str]]:
    """The variables that no row holds, for the kinds of pavement that the network has."""
    surfaces = _surfaces(db)
    columns = [(table, column) for table in TABLES for column in db.columns(table)]
    return [
        {"priority": priority, "variable": variable.name, "place": _place(variable)}
        for priority, variables in (("essential", _ESSENTIAL), ("useful", _USEFUL))
        for variable in variables
        if variable.surface in surfaces and not any(_holds(db, *at, variable) for at in columns)
    ]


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


def _holds(db: Warehouse, table: str, column: str, variable: _Variable) -> bool:
    if column in TABLES[table].names:
        is_its_column = table == variable.table and column in variable.columns
    else:
        choices = map(str.split, filter(None, variable.words.split(",")))
        is_its_column = any(all(word in column.lower() for word in words) for words in choices)

    known = f"FROM {table} WHERE {identifier(column)} IS NOT NULL AND {variable.rows}"
    return is_its_column and bool(db.value(f"SELECT EXISTS ({known})"))


def _place(variable: _Variable) -> str:
    if variable.columns:
        return " or ".join(f"{variable.table}.{column}" for column in variable.columns)
    words = " and ".join(map(repr, variable.words.split(",")[0].split()))
    return f"a further column of {variable.table}, with {words} in its name"
