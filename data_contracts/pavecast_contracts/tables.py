"""The six input tables, declared once.

DuckDB types, the cell checks on reading, the expectation suites and the data dictionary all derive
from these declarations.
"""

from dataclasses import dataclass
from typing import Literal

SqlType = Literal["VARCHAR", "DOUBLE", "INTEGER", "DATE", "BOOLEAN"]

PAVEMENT_TYPES = (
    "asphalt",
    "surface_treated",
    "composite",
    "jointed_concrete",
    "continuous_concrete",
)
WORK_TYPES = ("construction", "overlay", "surface_treatment", "maintenance")
DATE_PRECISIONS = ("day", "month", "year")


@dataclass(frozen=True)
class Column:
    """One column. A value outside `limits` is impossible; one outside `usual` is only suspect."""

    name: str
    type: SqlType
    description: str
    unit: str | None = None
    required: bool = False
    limits: tuple[float, float] | None = None
    usual: tuple[float, float] | None = None
    values: tuple[str, ...] | None = None
    derived: bool = False  # written by pavecast, never read from an extract
    dispensable: bool = False  # whatever an extract holds under this name, its network runs


@dataclass(frozen=True)
class Table:
    """One input table. `key` identifies a row once repeats are merged."""

    name: str
    description: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    def __getitem__(self, name: str) -> Column:
        return {column.name: column for column in self.columns}[name]


def _number(
    name: str,
    description: str,
    unit: str | None,
    limits: tuple[float, float],
    usual: tuple[float, float] | None = None,
) -> Column:
    return Column(name, "DOUBLE", description, unit=unit, limits=limits, usual=usual)


def _precision(of: str) -> Column:
    description = f"How exactly `{of}` is known; a month or a year is stored as its middle"
    return Column("date_precision", "VARCHAR", description, values=DATE_PRECISIONS, derived=True)


_SECTION_ID = Column("section_id", "VARCHAR", "The section's identifier, as text", required=True)
_YEAR = Column("year", "INTEGER", "Calendar year", required=True, limits=(1850, 2200))

# A route that was extended backwards has negative chainage. -99 is a code for none.
_CHAINAGE = (-90, 20_000)

SECTIONS = Table(
    "sections",
    "One row for each stretch of road that is surveyed as a unit.",
    ("section_id",),
    (
        _SECTION_ID,
        Column("site_id", "VARCHAR", "Groups neighbouring sections, which are held out together"),
        Column("region", "VARCHAR", "The district or agency that maintains and rates it"),
        Column("route", "VARCHAR", "Route or highway"),
        Column("direction", "VARCHAR", "Direction of travel"),
        _number("begin_km", "Chainage at the start", "km", _CHAINAGE),
        _number("end_km", "Chainage at the end", "km", _CHAINAGE),
        _number("length_km", "Length", "km", (0, 1_000), (0.001, 100)),
        Column("pavement_type", "VARCHAR", "Kind of pavement", values=PAVEMENT_TYPES),
        Column("constructed_date", "DATE", "Original construction"),
        _precision("constructed_date"),
        Column(
            "surface_predates_records",
            "BOOLEAN",
            "Whether it was resurfaced at an unknown time before its records begin",
        ),
        Column(
            "lanes",
            "DOUBLE",
            "Through lanes that the section stands for",
            limits=(0.5, 30),
            dispensable=True,
        ),
        Column("width_m", "DOUBLE", "Paved width", "m", limits=(0.5, 150), dispensable=True),
        Column("geometry", "VARCHAR", "WKT, in longitude and latitude", dispensable=True),
    ),
)

_MEASURE_COLUMNS = (
    _number("iri_m_km", "International Roughness Index", "m/km", (0.05, 30), (0.25, 8)),
    _number("alligator_pct", "Alligator cracking, share of the wheel paths", "%", (0, 100)),
    _number(
        "longitudinal_pct",
        "Longitudinal crack length over section length; may exceed 100",
        "%",
        (0, 2_000),
        (0, 400),
    ),
    _number("transverse_m_km", "Transverse crack length", "m/km", (0, 50_000), (0, 10_000)),
    _number("rut_mm", "Rut depth", "mm", (0, 200), (0, 40)),
    _number("pci", "Condition index; 100 is perfect", None, (0, 100)),
    _number("cracked_slabs_pct", "Share of slabs that are cracked", "%", (0, 100)),
    _number("punchout_count", "Punchouts in the section", None, (0, 100_000)),
    _number("transverse_crack_count", "Transverse cracks in the section", None, (0, 1_000_000)),
    _number("faulting_mm", "Mean joint faulting in the wheel path", "mm", (0, 100), (0, 25)),
    _number("cracking_pct", "Cracking by the federal definition for its surface", "%", (0, 100)),
    _number("psr", "Present serviceability rating; 5 is perfect", None, (0, 5)),
)
MEASURES = tuple(column.name for column in _MEASURE_COLUMNS)

SURVEYS = Table(
    "surveys",
    "One row for each section and survey date, with repeated runs averaged.",
    ("section_id", "survey_date"),
    (
        _SECTION_ID,
        Column("survey_date", "DATE", "Date of the survey", required=True),
        *_MEASURE_COLUMNS,
        _precision("survey_date"),
        Column(
            "carried_forward",
            "VARCHAR",
            "The measures, comma-separated, that only copy the previous survey; else NULL",
            derived=True,
        ),
    ),
)

WORKS = Table(
    "works",
    "One row for each piece of recorded work on a section.",
    ("section_id", "work_date", "work_type"),
    (
        _SECTION_ID,
        Column("work_date", "DATE", "Date of the work", required=True),
        Column("work_type", "VARCHAR", "Kind of work", required=True, values=WORK_TYPES),
        _number("thickness_mm", "Thickness laid", "mm", (0, 2_000), (3, 600)),
        Column("milled", "BOOLEAN", "Whether the old surface was milled first"),
        Column("material", "VARCHAR", "Mix type or material laid"),
        _precision("work_date"),
    ),
)

STRUCTURES = Table(
    "structures",
    "The layers of a section, from a date onwards.",
    ("section_id", "valid_from"),
    (
        _SECTION_ID,
        Column("valid_from", "DATE", "First day of this structure; blank means always"),
        _number("asphalt_mm", "All asphalt concrete", "mm", (0, 3_000), (0, 800)),
        _number("concrete_mm", "All Portland cement concrete", "mm", (0, 3_000), (0, 700)),
        _number("asphalt_treated_base_mm", "Asphalt-treated base", "mm", (0, 3_000), (0, 700)),
        _number("cement_treated_base_mm", "Cement-treated base", "mm", (0, 3_000), (0, 900)),
        _number("untreated_base_mm", "Granular base and subbase", "mm", (0, 10_000), (0, 3_000)),
        _number("structural_number", "AASHTO structural number", None, (0, 40), (0.5, 16)),
        _number("deflection_mm", "Surface deflection under a standard load", "mm", (0, 20), (0, 4)),
    ),
)

TRAFFIC = Table(
    "traffic",
    "One row for each section and year.",
    ("section_id", "year"),
    (
        _SECTION_ID,
        _YEAR,
        _number("esal", "That year's ESALs in the design lane", "ESAL", (0, 1e8), (0, 1e7)),
        _number("aadt", "Annual average daily traffic", "vehicles/day", (0, 2e6), (0, 5e5)),
        _number("truck_pct", "Share of trucks", "%", (0, 100), (0, 80)),
    ),
)

CLIMATE = Table(
    "climate",
    "One row for each section and year.",
    ("section_id", "year"),
    (
        _SECTION_ID,
        _YEAR,
        _number("max_temp_c", "Temperature of the hottest month", "degC", (-40, 130), (5, 50)),
        _number("min_temp_c", "Temperature of the coldest month", "degC", (-80, 90), (-45, 28)),
        _number("precipitation_mm", "That year's precipitation", "mm", (0, 30_000), (10, 8_000)),
        _number("freeze_thaw_cycles", "That year's freeze-thaw cycles", None, (0, 732), (0, 300)),
    ),
)

TABLES = {table.name: table for table in (SECTIONS, SURVEYS, WORKS, STRUCTURES, TRAFFIC, CLIMATE)}
