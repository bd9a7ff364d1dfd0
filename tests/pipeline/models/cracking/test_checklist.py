from pavecast.models.cracking.checklist import missing_variables
from tests.pipeline.history.cycles.networks import inputs, survey, work


def lacking(pavement_type, **tables):
    db = inputs(sections=[{"section_id": "a", "pavement_type": pavement_type}], **tables)
    return {item["variable"]: item for item in missing_variables(db)}


def test_only_what_is_blank_and_applies_to_the_network_is_listed():
    surveys = [survey("a", "2020-01-01", iri_m_km=1.2, alligator_pct=0.0)]
    asphalt, concrete = (lacking(kind, surveys=surveys) for kind in ("asphalt", "jointed_concrete"))

    assert not {"Roughness", "Alligator cracking", "Faulting"} & set(asphalt)
    assert asphalt["Rutting"] == {
        "priority": "essential",
        "variable": "Rutting",
        "place": "surveys.rut_mm",
    }
    assert "Faulting" in concrete
    assert "Rutting" not in concrete


def test_an_agencys_own_column_counts_when_it_holds_values():
    def surveyed(value):
        return lacking("jointed_concrete", surveys=[survey("a", "2020-01-01", AVG_FAULT=value)])

    assert "Faulting" not in surveyed(2.5)
    assert "Faulting" in surveyed(None)


def test_the_thickness_of_other_work_is_not_an_overlays():
    found = lacking("asphalt", works=[work("a", "2020", "surface_treatment", thickness_mm=10.0)])

    assert "Overlay thickness" in found
    assert "Maintenance and surface treatments" not in found


def test_a_variable_that_needs_two_words_is_not_met_by_one():
    surveys = [survey("a", "2020-01-01", SLABS_LONGITUDINAL=1.0, TRANS_JOINT_SPALLING=2.0)]
    found = lacking("jointed_concrete", surveys=surveys)

    assert not {"Slabs with longitudinal cracks", "Joint spalling"} & set(found)
    assert found["Slabs with transverse cracks"]["priority"] == "essential"
    assert found["Crack spalling"]["priority"] == "useful"
