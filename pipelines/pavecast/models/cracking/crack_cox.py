"""`crack_cox`: the instrumented Cox model of overlay cracking (Madanat et al., 2005)."""

from pavecast.base.contract import Model, Training
from pavecast.base.warehouse import Warehouse
from pavecast.models.cracking.cox import fitting
from pavecast.models.cracking.cox.description import describe
from pavecast.models.cracking.cox.forecast import forecast, predict
from pavecast.models.cracking.cox.specification import outline, study_terms
from pavecast.models.lifetime.cycles import unwatched
from pavecast.models.lifetime.default_terms import endogenous_columns
from pavecast.models.lifetime.settings import CoxSettings
from pavecast_models.errors import FitError
from pavecast_models.formula import formula_variables


def lacks(db: Warehouse, settings: CoxSettings) -> str | None:
    training = Training(db, settings)
    if lack := unwatched(db, fitting.subject_of(training), settings):
        return lack
    if settings.formula and not formula_variables(settings.formula):
        return "The formula names no column, so there is no effect to estimate."

    try:
        specification, rows = outline(fitting.cycles_of(training), settings)
        formula = settings.formula or study_terms(rows, specification, settings).formula
        if settings.instruments:
            endogenous_columns(rows, formula, settings)
    except FitError as error:
        return str(error)
    return None


MODEL = Model(
    title="Overlay cracking (Cox model)",
    settings=CoxSettings,
    lacks=lacks,
    target=lambda training: fitting.subject_of(training).event,
    fit=fitting.fit,
    forecast=forecast,
    describe=describe,
    predict=predict,
    variants=fitting.variants,
    first_stages=fitting.first_stages,
)
