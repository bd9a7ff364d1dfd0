import pytest

from pavecast.base.errors import UsageError
from pavecast.plan.commitments import read_commitments


def costs(folder, column, *cells):
    rows = [f"1.00{number};2030;thin;{cell}" for number, cell in enumerate(cells)]
    (folder / "c.csv").write_text("\n".join([f"section_id;year;treatment;{column}", *rows, ""]))
    return read_commitments(folder / "c.csv", {"thin": None})["cost"].tolist()


@pytest.mark.parametrize("column", ["cost_usd", "Total Cost", "Price"])
def test_a_cost_under_another_name_is_refused(tmp_path, column):
    with pytest.raises(UsageError, match="but no `cost`"):
        costs(tmp_path, column, "5")


def test_a_point_that_may_mark_thousands_is_refused(tmp_path):
    with pytest.raises(UsageError, match="Write 120000 or 120,000"):
        costs(tmp_path, "cost", "900", "120.000", "")

    assert costs(tmp_path, "cost", "1.125", "2.5") == [1.125, 2.5]
    assert costs(tmp_path, "cost;cost_centre", "120000,5;7") == [120000.5]
