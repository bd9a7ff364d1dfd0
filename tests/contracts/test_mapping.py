"""A mapping that cannot work is refused before any file is read."""

import tomllib

import pytest
from pydantic import ValidationError

from pavecast_contracts.layouts import Source, resolve, shipped_layouts

COLUMN = "tables.surveys.columns."


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('layout = "custom"', "needs tables.surveys"),
        ('layout = "custom"\ntables.surveys.files = "a"', "needs columns.section_id"),
        ('layout = "ltpp"\ntables.works.missing = 0', "entry to amend .CONSTRUCTION_HIST"),
        ('tables.ratings.files = "a"', "no table 'ratings'"),
        ('encoding = "klingon"', "not an encoding"),
        (COLUMN + 'rut_mm = { from = "R", unit = "furlong" }', "not a known unit"),
        (COLUMN + 'rut_mm = { from = "R", unit = "in/mi" }', "cannot be converted to mm"),
        (COLUMN + 'rut_mm = { from = "R", value = 1 }', "exactly one of"),
        (COLUMN + 'rut_mm = { from = "R", units = "in" }', "Extra inputs"),
        (COLUMN + 'rut = { from = "R", unit = "in" }', "rut is not one"),
        (COLUMN + 'pci = { from = "P", unit = "%" }', "has no unit"),
        (COLUMN + 'route = { from = "R", scale = 2 }', "not a number"),
        (COLUMN + 'route = { from = "R", pattern = "(" }', "not a regular expression"),
        (COLUMN + 'route = { from = "R", lookup = "routes" }', "no lookups.routes"),
        (COLUMN + 'pavement_type = { from = "T", map = { A = "tar" } }', "'tar' is not one of"),
        (COLUMN + 'carried_forward = "C"', "cannot be mapped"),
        (COLUMN + '"a; DROP" = "C"', "needs a name of a-z"),
        ('define.a.use = "a"\n' + COLUMN + 'pci.use = "a"', "must name another entry"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(ValidationError, match=message):
        Source.model_validate(tomllib.loads(text))


def test_a_definition_in_the_settings_replaces_the_layouts_wherever_it_is_used():
    text = 'layout = "ltpp"\ndefine.length = { value = 200, unit = "m" }'
    layout = resolve(Source.model_validate(tomllib.loads(text)))
    assert {entry.columns["length_km"][0].value for entry in layout.tables["surveys"]} == {200}


def test_every_layout_that_can_be_named_is_shipped():
    assert shipped_layouts() == ["plain", "ltpp", "wsdot", "mto", "hpms"]
