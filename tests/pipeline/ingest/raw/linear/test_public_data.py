"""Ontario's real files, whose limits differ between the years, against figures worked by hand."""

import numpy as np
import pandas as pd
import pytest

from pavecast.base.warehouse import Warehouse
from pavecast.ingest.raw.ingest import ingest
from pavecast_contracts.layouts import Source
from tests.pipeline.history.cycles.networks import rows


@pytest.fixture(scope="module")
def ontario(real_data):
    db = Warehouse()
    ingest(db, Source(layout="mto"), real_data / "mto")
    return db


def test_ontario_is_read_with_every_row_accounted_for(ontario):
    counts = "SELECT rows_read, rows_kept, rows_merged, rows_rejected FROM row_counts ORDER BY file"
    assert rows(ontario, counts) == [(1872, 1849, 23, 0), (1890, 1861, 29, 0)]
    assert ontario.value("SELECT count(*) FROM surveys WHERE iri_m_km IS NULL") == 2

    in_2022 = "SELECT section_id, iri_m_km FROM surveys WHERE year(survey_date) = 2022"
    iri = dict(rows(ontario, in_2022))
    # Highway 522 and its spur both start at 0 km, and stay apart.
    assert iri["522_0.000-2.560"] != iri["522_0.000-1.937"]
    # Highway 3 was divided in 2023: 1.002 km and 3.237 km were rated both ways, 0.679 km eastbound.
    by_hand = (1.002 * 0.96 + 3.237 * 1.58 + 0.679 * 1.67) / 4.918
    assert iri["3_E_383.498-388.416"] == pytest.approx(by_hand)


@pytest.mark.parametrize("year", [2022, 2023])
def test_ontarios_length_and_length_weighted_condition_are_conserved(ontario, real_data, year):
    limits = ["Highway", "DIR", "FROM_Distance", "TO_Distance"]
    given = pd.read_csv(real_data / "mto" / f"ontario_{year}.csv")
    given = given.groupby(limits, as_index=False)["PCI"].mean()
    length = given["TO_Distance"] - given["FROM_Distance"]
    expected = np.array([length.sum(), length @ given["PCI"]])
    if year == 2022:  # the undivided part of Highway 3 counts once for each later carriageway
        expected += [1.002 + 3.237, 1.002 * 87.59 + 3.237 * 75.83]

    totals = f"""
        SELECT sum(length_km), sum(length_km * pci)
        FROM surveys JOIN sections USING (section_id) WHERE year(survey_date) = {year}
    """
    assert rows(ontario, totals)[0] == pytest.approx(expected, abs=1e-3)
