"""Find the faults of a programme's settings that show before any model is fitted."""

from pavecast.base.warehouse import Warehouse
from pavecast.forecast.settings import ForecastSettings
from pavecast.models.registry import EFFECTS
from pavecast.plan.case import Brief
from pavecast.plan.conditions import eligibility, meeting
from pavecast.plan.effects import fitted_effects, stated_wear
from pavecast.plan.notes import Notes
from pavecast.plan.roads import read_roads
from pavecast.plan.sizes import Sizes


def check_brief(db: Warehouse, forecast: ForecastSettings, brief: Brief) -> None:
    """Raises the UsageError that planning would, by applying the settings to unforecast roads."""
    programme = brief.programme
    roads = read_roads(db, {}, forecast, programme)
    if roads is None:
        return

    sizes = Sizes(roads, roads.recent, Notes())
    sizes.weight(programme.by_traffic)
    for name in programme.weights:
        roads.measure(name, f"programme.weights.{name}")
    if programme.target and programme.target.measure not in (None, "overall"):
        roads.measure(programme.target.measure, "programme.target.measure")
    for name, part in programme.budgets.items():
        meeting(roads, part.when, f"programme.budgets.{name}.when")
    for name, measure in roads.limits.measures.items():
        fitted_effects(brief.priors.get(name + EFFECTS), measure)

    for name, treatment in brief.treatments.items():
        eligibility(roads, treatment.when, f"treatments.{name}.when")
        sizes.cost(treatment, f"treatments.{name}")
        for column, effect in treatment.effects.items():
            place = f"treatments.{name}.effects.{column}"
            measure = roads.measure(column, place)
            if effect.reset_to is not None:
                stated_wear(measure, effect.reset_to, place)
