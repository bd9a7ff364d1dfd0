"""Every row is kept, merged, rejected or left out by rule, whatever the order of rows and files."""

from collections import defaultdict
from statistics import mean

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.pipeline.ingest.raw.extracts import ONE_SURVEY, read, xlsx

HEADER = "section_id,survey_date,iri_m_km,rater\n"
COUNTS = "SELECT sum(COLUMNS('^(rows|cells)_')) FROM row_counts"

survey_rows = st.lists(
    st.tuples(
        st.sampled_from(["0101", "101", "A", ""]),
        st.sampled_from(["2020-05-23", "2021-06-02", "never"]),
        st.sampled_from(["0.1", "0.7", "1.125", "2.3", "", "rough", "99"]),
        st.sampled_from(["Ann", "Bo", "7", ""]),
    ),
    min_size=12,
    max_size=40,
).map(lambda rows: [("A", "2020-05-23", "1.5", "Ann"), *rows])


def as_csv(rows):
    return HEADER + "".join(",".join(row) + "\n" for row in rows)


@settings(max_examples=8)
@given(survey_rows, st.randoms(use_true_random=True))
def test_rows_add_up_and_neither_order_nor_splitting_changes_anything(rows, random):
    runs, usable, bad_cells = defaultdict(list), 0, 0
    for section, day, iri, _ in rows:
        if section and day != "never":
            usable += 1
            bad_cells += iri in ("rough", "99")
            runs[section, day] += [] if iri in ("", "rough", "99") else [float(iri)]
    counts = (len(rows), len(runs), usable - len(runs), len(rows) - usable, 0, bad_cells)
    expected = [
        (*key, pytest.approx(mean(values)) if values else None)
        for key, values in sorted(runs.items())
    ]

    whole = read({"surveys.csv": as_csv(rows)})
    assert whole.rows("SELECT section_id, survey_date, iri_m_km FROM surveys") == expected
    assert whole.rows(COUNTS) == [counts]

    shuffled, cut = random.sample(rows, len(rows)), random.randrange(len(rows))
    pieces = read(
        {"surveys/a.csv": as_csv(shuffled[:cut]), "surveys/b.csv": as_csv(shuffled[cut:])}
    )
    for query in ("FROM surveys", "FROM sections", COUNTS):
        assert pieces.rows(query) == whole.rows(query)


def test_a_bad_key_costs_the_row_and_a_bad_value_only_its_cell():
    tables = read(
        {
            "surveys.csv": "section_id,survey_date,iri_m_km,pci\n"
            "A,2020-01-01,#DIV/0!,0\n"
            "B,2020-02-30,1,50\n"
            "\n"
            "C,2020-01-01,n/a,101\n"
            "#N/A,2020-01-01,1,50\n"
            "1.23457E+11,2020-01-01,1,50\n"
        }
    )

    assert tables.rows("SELECT section_id, iri_m_km, pci FROM surveys") == [
        ("A", None, 0),
        ("C", None, None),
    ]
    assert tables.rejects() == [
        (2, "iri_m_km", "#DIV/0!", "cell"),
        (3, "survey_date", "2020-02-30", "row"),
        (5, "pci", "101", "cell"),
        (6, "section_id", "#N/A", "row"),
        (7, "section_id", "1.23457E+11", "row"),
    ]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_identifiers_stay_text(form):
    ids = ["x'); DROP TABLE surveys;--", "=1+1", "<b>", "0101", "101", "1e3", "NA", "${key}"]
    rows = [[id, "2020", "1", "?"] for id in ids]
    content = as_csv(rows) if form == "csv" else xlsx({"a": [HEADER.strip().split(","), *rows]})

    tables = read({f"surveys.{form}": content})
    assert tables.rows("SELECT section_id FROM sections") == [(id,) for id in sorted(ids)]


def test_repeats_that_disagree_unlisted_sections_and_lost_columns_are_reported():
    tables = read(
        ONE_SURVEY
        | {
            "sections.csv": "section_id\nB\n",
            "traffic.csv": "section_id,year,aadt\nA,2020,100\nA,2020,300\n",
            "climate.csv": "section_id,year,max_temp_c\nA,2018,300\nA,2019,301\nA,2020,302\n",
        }
    )

    assert tables.rows("SELECT aadt FROM traffic") == [(200,)]
    assert set(tables.findings()) == {"repeats_disagree", "orphan_surveys", "unreadable_column"}


def test_a_year_of_copied_values_is_flagged_and_a_chance_tie_is_not():
    def iri(section, year):
        step = {2018: 0, 2019: 0 if section == 0 else 0.01 * section}
        return 1 + section / 50 + step[min(year, 2019)]

    rows = [
        (f"S{section}", str(year), f"{iri(section, year):.2f}", "")
        for section in range(30)
        for year in (2018, 2019, 2020)
    ]
    tables = read({"surveys.csv": as_csv(rows)})

    assert tables.rows(
        "SELECT year(survey_date), count(*) FROM surveys WHERE carried_forward = 'iri_m_km' "
        "GROUP BY 1"
    ) == [(2020, 30)]
