"""An agency's column may have a name that a model also uses for its own numbering."""

import pytest
from pydantic import ValidationError

from pavecast.backtest.questions import questions
from pavecast.base.contract import Level
from pavecast_contracts.layouts import Source
from tests.pipeline.models.networks import changed, fitted, simulated, trials_of


@pytest.fixture(scope="module")
def network():
    return simulated("wsdot", 60)


@pytest.mark.parametrize("name", ["section", "cycle"])
def test_a_measure_is_scored_on_its_own_later_surveys(network, name):
    db = changed(network, f"ALTER TABLE observations ADD {name} DOUBLE DEFAULT 77")
    trial = trials_of(network, [2018])[-1]

    with trial.open() as cut:
        folder = trial.folder.with_name("more")
        folder.mkdir()
        cut.save_query(
            f"SELECT *, 77.0 AS {name} FROM observations", folder / "observations.parquet"
        )
    with trial.connect(trial.folder, folder) as known:
        later = questions(trial, known, db, Level(name), 0).later

    assert len(later) > 100
    assert set(later["found"]) == {77}


@pytest.mark.parametrize(
    ("model", "setting"),
    [
        ("iri_growth", {"formula": "site"}),
        ("iri_increment", {"formula": "site"}),
        ("distress_risk", {"families": ["site"]}),
    ],
)
def test_our_numbering_never_stands_in_for_their_column(network, model, setting):
    db = changed(network, "ALTER TABLE cycle_features ADD site DOUBLE DEFAULT 1")

    assert "has a `site` of its own" in fitted(db, model, **setting).fit.reason


def test_no_measure_is_named_row():
    with pytest.raises(ValidationError, match="row: pavecast uses that name"):
        Source(measures={"row": {"best": 10, "worst": 1}})
