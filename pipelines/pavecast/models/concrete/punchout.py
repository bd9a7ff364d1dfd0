"""`punchout`: punchouts in continuous concrete against traffic (Chen, Zhang and Zhou, 2021)."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from pavecast.base.contract import Description, Level, Model, Training
from pavecast.base.warehouse import Warehouse
from pavecast.models.concrete import punchout_covariates as covariates
from pavecast.models.concrete import punchout_exhibits as exhibits
from pavecast.models.concrete.punchout_forecast import (
    INPUTS,
    KIND,
    PunchoutModel,
    forecast,
    predict,
)
from pavecast.models.concrete.punchout_sections import (
    COUNT,
    PunchoutSettings,
    Sections,
    load_counts,
)
from pavecast.models.formulas import unknown_column
from pavecast.models.roughness.charts import parameters_of, units_of
from pavecast_contracts.model_file import Fit, Predictor
from pavecast_models.errors import FitError
from pavecast_models.formula import formula_variables
from pavecast_models.lifetime import fit_lifetime
from pavecast_models.prior import GaussianPrior, borrowed_prior
from pavecast_models.punchout.pooled import TERMS, PooledLaw, fit_pooled, too_few_affected
from pavecast_models.punchout.section_fit import fit_sections

SAMPLE = 1500  # cycles, for the pooled law
_UNITS = {each.name: each.unit for each in INPUTS}


def lacks(db: Warehouse, settings: PunchoutSettings) -> str | None:
    if not db.value(f"SELECT count({COUNT}) FROM observations"):
        return f"No survey has {COUNT}."

    data = Sections.of(load_counts(db), settings).data
    if not len(data):
        return (
            "No continuous concrete section has a punchout count, a length or a count of "
            "transverse cracks, and cumulative ESALs, which need traffic and a date of paving."
        )
    shortage = None if settings.prior else too_few_affected(data)
    return shortage or unknown_column(db, [settings.formula], generated=["base_type"])


def _sections(training: Training[PunchoutSettings], model: PunchoutModel | None) -> Sections:
    """With every column that the defaults, the settings or a fitted model may read."""
    formula = training.settings.formula or " + ".join(covariates.CANDIDATES)
    columns = [*covariates.BASES, *formula_variables(formula), *(model.variables if model else ())]
    return Sections.of(load_counts(training.db, columns), training.settings)


def _read_prior(training: Training[PunchoutSettings], steady: bool) -> PunchoutModel | None:
    """The plain law starts from the other agency's plain law."""
    if training.prior is None:
        return None
    stored = training.prior.fit.baseline if steady else training.prior.fit.predictor
    if stored is None or stored.kind != KIND:
        raise FitError("The `prior` must be the file of a punchout model that was fitted.")
    return PunchoutModel.read(stored)


def _belief(prior: PunchoutModel, allowance: float) -> GaussianPrior:
    law, free = prior.law, np.flatnonzero(np.diag(prior.law.covariance) > 0)
    terms, covariance = [prior.terms[index] for index in free], law.covariance[np.ix_(free, free)]
    return borrowed_prior(terms, law.theta[free], covariance, allowance, log_terms=TERMS)


def fit(training: Training[PunchoutSettings], steady: bool = False) -> Predictor:
    """`steady` is the plain law: the last count, plus the network's average rate."""
    settings, prior = training.settings, _read_prior(training, steady)
    sections = _sections(training, prior)
    heaviest, sample = float(sections.data.traffic.max()), sections.sample(SAMPLE)
    belief = _belief(prior, settings.prior_allowance) if prior else None

    def fitted(own: covariates.Covariates | None) -> PunchoutModel:
        data = replace(sample.data, inputs=own.inputs(sample.cycles)[0] if own else None)
        names, sites = own.design.terms if own else (), sample.cycles["site"]
        law = fit_pooled(data, sites, steady=steady, covariates=names, prior=belief)
        return PunchoutModel(law, heaviest, settings, own)

    def with_terms(terms: list[str]) -> PunchoutModel:
        is_bare = not formula_variables(formula := " + ".join(terms) or "1")
        return fitted(None if is_bare else covariates.Covariates.of(sample.cycles, formula))

    if steady:
        return fitted(None).stored()
    if settings.formula:
        return with_terms([settings.formula]).stored()
    if prior and prior.covariates:
        return fitted(prior.covariates).stored()

    # Thick slabs are laid where trouble is expected. By default, thickness never shortens life.
    terms = covariates.supported_terms(sample.cycles, int((sample.data.counts[:, -1] > 0).sum()))
    model = with_terms(terms)
    if dict(zip(model.terms, model.law.theta, strict=True)).get(covariates.THICKNESS, 0) < 0:
        model = with_terms([term for term in terms if term != covariates.THICKNESS])
    return model.stored()


def describe(
    predictor: Predictor, training: Training[PunchoutSettings], variant: str | None
) -> Fit:
    model, settings = PunchoutModel.read(predictor), training.settings
    parameters = parameters_of(model.terms, model.law.theta, model.law.covariance)
    if variant:
        return Description(
            description="One Weibull law for every panel, as if all sections were alike.",
            parameterisation="F(N) = 1 - exp(-(N / exp(Intercept))^exp(log_shape)), with N in "
            "millions of ESALs.",
            units=_UNITS,
            parameters=parameters[:2],
            statistics={"log_likelihood": predictor.state["log_likelihood"]},
        )

    sections = _sections(training, model)
    data, unlike = model.placed(sections.data, sections.cycles)
    sections, own = replace(sections, data=data), fit_sections(data)
    counted = training.db.value(
        f"SELECT count(DISTINCT cycle_id) FROM observations WHERE {COUNT} IS NOT NULL"
    )
    counts = {
        "cycles": len(data),
        "cycles_in_pooled_fit": len(sections.sample(SAMPLE).data),
        "cycles_left_out": counted - len(data),
        "sites": sections.cycles["site"].nunique(),
        "surveys": int(data.surveyed.sum()),
        "punchouts": int(data.counts[:, -1].sum()),
        "with_no_punchouts": int((data.counts[:, -1] == 0).sum()),
        "with_own_law": int((own["refusal"] == "").sum()),
        "with_falling_count": int((data.falls > 0).sum()),
        "with_panels_used_up": int((data.sound <= 1).sum()),
        "with_unusual_covariates": int(unlike.sum()),
    }
    return Description(
        description="Punchouts among each section's short panels, against cumulative ESALs: one "
        "Weibull law for the network, scaled to each section by its covariates and its own counts."
        + (f" It starts from the model of {training.prior.network}." if training.prior else ""),
        equation=_equation(model),
        formula=model.covariates.design.formula if model.covariates else None,
        parameterisation="A panel's cumulative hazard is z (N / exp(Intercept + terms))^"
        "exp(log_shape), with N in millions of ESALs and each term about its training mean. ln z "
        "is normal, with deviation exp(log_spread). Counts are Dirichlet-multinomial, with "
        "concentration exp(log_concentration).",
        units=_UNITS | units_of(model.variables),
        parameters=parameters,
        statistics={"limit_per_km": settings.limit_per_km},
        counts=counts,
        warnings=_warnings(counts),
        exhibits={"sections": exhibits.section_table(sections, own, model.law, settings)}
        | exhibits.effect_tables(model, data),
        charts=exhibits.section_charts(sections, own)
        | {"pooled": exhibits.pooled_chart(sections, model.law)},
    )


def _equation(model: PunchoutModel) -> list[str]:
    scale, shape, spread = np.exp(model.law.theta[:3])
    trend = "rises" if shape > 1 else "falls"
    varies = f" {scale:.4g} is the average section's, and varies with {', '.join(model.variables)}."
    return [
        f"Punchouts = short panels x (1 - exp(-z x (N / {scale:.4g})^{shape:.3g})), where N is "
        "millions of ESALs and a short panel lies between cracks under 0.9 m apart."
        + (varies if model.covariates else ""),
        f"The chance that the next load breaks a panel {trend} as traffic adds up.",
        f"z is the section's own factor, learnt from its counts. It is 1 for the median section, "
        f"and over {np.exp(1.2816 * spread):.3g} for the worst tenth.",
    ]


def _warnings(counts: dict[str, int]) -> list[str]:
    notes = {
        "with_falling_count": (
            "whose count falls, by repair or by rating",
            "The running maximum is fitted and forecast",
        ),
        "with_no_punchouts": (
            "with no punchouts",
            "They have no law of their own, and the pooled law forecasts them",
        ),
        "with_panels_used_up": (
            "whose crack spacing leaves at most one short panel sound",
            "Their counts are forecast to rise by one at most: check their cracks and lengths",
        ),
        "with_unusual_covariates": (
            "whose covariates are blank, or outside those fitted",
            "A blank one is taken as average, and their forecasts are flagged as extrapolated",
        ),
        "cycles_left_out": (
            "left out",
            "They are of another pavement type, or lack cumulative ESALs, or "
            "lack both a length and a crack count",
        ),
    }
    return [
        f"Surveyed cycles {which}: {counts[key]:,}. {effect}."
        for key, (which, effect) in notes.items()
        if counts[key]
    ]


def _one_law(training: Training[PunchoutSettings]) -> Predictor:
    """Equation 12 summed over all sections, as if they were alike."""
    sections = _sections(training, None)
    data = sections.data
    cells = pd.DataFrame(
        {
            "lower": np.column_stack([data.previous_traffic, data.traffic[:, -1]]).ravel(),
            "upper": np.column_stack([data.traffic, np.full(len(data), np.inf)]).ravel(),
            "panels": np.column_stack([data.new, data.sound]).ravel(),
            "site": np.repeat(sections.cycles["site"].to_numpy(), data.traffic.shape[1] + 1),
        }
    )
    cells = cells[cells["panels"] > 0]
    result = fit_lifetime(cells, "1", "lower", "upper", weights="panels", cluster="site")

    covariance = np.zeros((4, 4))
    covariance[:2, :2] = result.covariance.to_numpy() * [[1, -1], [-1, 1]]
    law = PooledLaw(np.array([result.params.iloc[0], np.log(result.shape), -20, 16]), covariance)
    stored = PunchoutModel(law, float(data.traffic.max()), training.settings).stored()
    return Predictor(kind=KIND, state=stored.state | {"log_likelihood": result.log_likelihood})


def comparisons(
    predictor: Predictor, training: Training[PunchoutSettings]
) -> dict[str, Callable[[], Fit]]:
    return {"by_section": lambda: exhibits.section_variant(_sections(training, None))}


MODEL = Model(
    title="Punchouts in continuous concrete",
    settings=PunchoutSettings,
    lacks=lacks,
    target=lambda training: Level(COUNT),
    fit=fit,
    forecast=forecast,
    describe=describe,
    predict=predict,
    variants=lambda predictor, training: {"one_law": lambda: _one_law(training)},
    comparisons=comparisons,
    fallback=lambda predictor, training: fit(training, steady=True),
)
