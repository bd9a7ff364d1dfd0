import pytest

from pavecast.base.rules import Rules
from pavecast.base.warehouse import Warehouse
from pavecast.history.cycles import build as cycles
from pavecast.history.features import parts
from pavecast.history.features.build import OUTPUTS
from pavecast_contracts.tables import TABLES
from tests.pipeline.models.networks import simulated

# Only the last part has lanes, and each must still have the column.
FEW_LANES = """
    UPDATE sections SET lanes = if(section_id = (SELECT max(section_id) FROM sections), 2, NULL)
"""


@pytest.mark.parametrize("count", [1, 4])
def test_the_parts_join_to_the_whole_networks_tables(tmp_path, monkeypatch, count):
    whole = simulated("ltpp", 120, change=FEW_LANES)
    whole.save([*TABLES, *cycles.OUTPUTS], tmp_path)
    monkeypatch.setattr(parts, "PART_SURVEYS", whole.count("surveys") // count + 1)

    folders = []
    for number, sections in enumerate(parts.plan_parts(Warehouse(tmp_path))):
        folders.append(tmp_path / str(number))
        folders[-1].mkdir()
        parts.write_part(Warehouse(tmp_path), Rules(), sections, folders[-1])
    rows = parts.join_parts(Rules(), folders, tmp_path)

    joined = Warehouse(tmp_path)
    assert len(folders) == count
    assert joined.value("SELECT count(DISTINCT event) FROM lifetimes") == 2
    assert "lanes" in joined.columns("cycle_features")
    for table in OUTPUTS:
        assert joined.columns(table) == whole.columns(table)
        assert joined.records(f"FROM {table}") == whole.records(f"FROM {table}")
        assert rows[table] == whole.count(table)
