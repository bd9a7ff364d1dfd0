from dataclasses import replace

from benchmarks.changing_network import changing_network
from pavecast.backtest import referee
from pavecast.base.contract import Training
from pavecast.models.registry import get_model
from pavecast_models.errors import FitError
from tests.pipeline.models.networks import derive, trials_of


def test_a_model_that_fails_at_every_cutoff_is_not_validated_by_unseen_sites(monkeypatch):
    db, model = derive(changing_network(500, 7, seed=3)), get_model("rut_mm_forecast")
    training, trials = Training(db, model.settings()), trials_of(db, [2004])

    def fit(known):
        if known.db.value("SELECT max(year(survey_date)) FROM surveys") == 2004:
            raise FitError("It is singular.")
        return model.fit(known)

    monkeypatch.setattr(referee, "get_model", lambda name: replace(model, fit=fit))
    alone, both = (referee.referee("any", training, some).verdict for some in (trials[:1], trials))

    assert (alone.status, both.status) == ("validated", "unvalidated")
    assert "It is singular." in both.reason
