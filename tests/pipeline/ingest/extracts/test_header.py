import pytest

from pavecast.ingest.extracts.header import find_header

KNOWN = {"iri", "route", "highway", "pci"}


def header_of(text):
    header = find_header([line.split(",") for line in text.split()], KNOWN)
    return header.rows, ",".join(header.names)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Rd,Item,Val R7,IRI,81 R7,PCI,92", (1, "Rd,Item,Val")),
        ("Rd,Class A,Highway B,Highway C,Highway", (1, "Rd,Class")),
        (",Street,Kind,Mark 0,Elm,local,7 1,Oak,local,6 2,Ash,main,5", (1, ",Street,Kind,Mark")),
        ("Street,Mark,, Elm,7,x,y Oak,6,x,z Ash,5,x,y", (1, "Street,Mark,,")),
        ("Street,Mark, Elm,7, Oak,6,5 Ash,5,", (1, "Street,Mark")),
        (
            "Ratings,,, ,Street,Kind,Mark ,,,(in) 0,Elm,a,7 1,Oak,b,6 2,Ash,c,5",
            (3, ",Street,Kind,Mark"),
        ),
        ("Printed,today, Street,2017,2018 Elm,80,75 Oak,70,66", (2, "Street,2017,2018")),
        ("Route,2019-05-01,2020-05-01 R7,80,75 R8,70,66", (1, "Route,2019-05-01,2020-05-01")),
        ("Place,,Condition, Route,Km,IRI,PCI R7,1,1.2,80 R7,2,1.3,70", (2, "Route,Km,IRI,PCI")),
    ],
    ids=[
        *("names_as_data", "names_in_a_table_of_words", "unnamed_first", "unnamed_last"),
        *("a_slipped_cell", "title_and_units", "years", "dates", "two_tiers"),
    ],
)
def test_the_header_is_found(text, expected):
    assert header_of(text) == expected
