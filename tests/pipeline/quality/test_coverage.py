import pytest

from pavecast.quality.coverage import thin_years


@pytest.mark.parametrize(
    ("counts", "thin"),
    [
        pytest.param([500, 510, 100, 490, 500], [2002], id="a file cut short"),
        pytest.param([500, 500, 0, 0, 0, 0, 500, 500], [2002, 2003, 2004, 2005], id="a long gap"),
        pytest.param([500, 500, 500, 0, 0], [2003, 2004], id="a column that stops"),
        pytest.param([500, 0, 500, 0, 500, 0], [], id="every second year"),
        pytest.param([500, 0, 500, 0, 0, 0, 500, 0, 500], [2004], id="one of those missed"),
        pytest.param([500, 40, 500, 40, 500, 40], [], id="main roads yearly"),
        pytest.param([1, 0, 0, 60, 500, 500, 500], [], id="a slow start"),
        pytest.param([8, 9, 2, 8, 9], [], id="chance among few sections"),
    ],
)
def test_a_year_is_thin_against_the_networks_own_rhythm(counts, thin):
    by_year = {2000 + offset: count for offset, count in enumerate(counts) if count}
    assert list(thin_years(by_year, 1999 + len(counts), 0.5)) == thin
