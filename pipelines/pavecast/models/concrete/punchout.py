"""`punchout`: punchouts in continuous concrete against traffic (Chen, Zhang and Zhou, 2021)."""

import numpy as np
import pandas as pd

from pavecast.base.contract import FitContext, Model, Outcome
from pavecast.base.metrics import mean_metric
from pavecast.base.warehouse import Warehouse
from pavecast.models.backtest import Backtest, Forecasts, Scorecard, backtests, forecast_metrics
from pavecast.models.concrete import punchout_exhibits as exhibits
from pavecast.models.concrete.punchout_forecast import INPUTS, KIND, forecast, predict, predictor
from pavecast.models.concrete.punchout_sections import (
    COUNT,
    MILLION,
    PunchoutSettings,
    Sections,
    load_counts,
)
from pavecast.models.run import attempt
from pavecast.models.surveys import Surveys
from pavecast_contracts.model_file import Fit, Parameter, Quantity
from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.lifetime import fit_lifetime
from pavecast_models.prior import GaussianPrior, borrowed_prior
from pavecast_models.punchout.pooled import TERMS, PooledLaw, fit_pooled
from pavecast_models.punchout.section_fit import fit_sections

BASELINE = "the last count plus the network's average rate"
SAMPLE = 400  # cycles, for the scored fits and the baseline
PUBLISHED_SAMPLE = 1500
SCORED_SAMPLE = 3000

Context = FitContext[PunchoutSettings]


def lacks(db: Warehouse, settings: PunchoutSettings) -> str | None:
    counted, loaded = db.execute(
        f"SELECT count(*), count(*) FILTER (cumulative_esal > 0) FROM observations "
        f"WHERE {COUNT} IS NOT NULL"
    ).fetchall()[0]
    if not counted:
        return f"No survey has {COUNT}."
    if not loaded:
        return "No punchout survey has cumulative ESALs, which need traffic and a date of paving."
    return None


def _prior(context: Context, steady: bool) -> GaussianPrior | None:
    """The baseline starts from the other agency's baseline, which has only two of the terms."""
    if context.prior is None:
        return None
    stored = context.prior.fit.baseline if steady else context.prior.fit.predictor
    if stored is None or stored.kind != KIND:
        raise FitError("The `prior` must be the file of a punchout model that was fitted.")

    law = PooledLaw.from_dict(stored.state)
    free = np.flatnonzero(np.diag(law.covariance) > 0)
    terms, covariance = [TERMS[index] for index in free], law.covariance[np.ix_(free, free)]
    allowance = context.settings.prior_allowance
    return borrowed_prior(terms, law.theta[free], covariance, allowance, log_terms=terms)


def _pooled(sections: Sections, context: Context, steady: bool = False) -> PooledLaw:
    prior = _prior(context, steady)
    if not len(sections.data):
        raise TooLittleDataError(
            "No continuous concrete section has a punchout count, cumulative ESALs, and a length "
            "or a count of transverse cracks."
        )
    return fit_pooled(sections.data, sections.cycles["site"], steady=steady, prior=prior)


def _score(training: Surveys, test: Backtest, context: Context, card: Scorecard) -> None:
    """Fit to `training`, and forecast the test's counts at the traffic that they really had."""
    try:
        sections = Sections.of(training, context.settings).sample(SAMPLE)
        laws = [_pooled(sections, context, steady) for steady in (False, True)]
    except FitError as error:
        card.refuse(test.split, error)
        return
    card.fitted(test.split, laws[0].theta)

    known = Sections.of(test.known, context.settings).sample(SCORED_SAMPLE)
    rows = known.cycles.index.get_indexer(test.cycle)
    usable = (rows >= 0) & ~np.isnan(test.gained("cumulative_esal"))
    if not usable.any():
        return
    test, rows = test.where(usable), rows[usable]

    traffic = known.data.traffic[rows, -1] + test.gained("cumulative_esal") / MILLION
    found = test.ahead.groupby("cycle")[COUNT].cummax().round().to_numpy()
    observed = np.maximum(found, known.data.counts[rows, -1])
    futures = [law.future(known.data, rows, traffic) for law in laws]
    model, baseline = (
        Forecasts(future.mean, future.quantile(0.05), future.quantile(0.95)) for future in futures
    )

    # Floored, so that one burst with no new traffic cannot decide the comparison.
    ours, theirs = (np.maximum(future.log_probability(observed), -30) for future in futures)
    labels = {"split": test.split, "decisive": test.split == "unseen_sites"}
    metrics = [
        mean_metric("log_likelihood", ours, theirs, test.sites, "higher", **labels),
        *forecast_metrics(test, observed, model, baseline, decisive=False),
    ]
    card.add(test.split, metrics, test.sites, model.mean, observed)


def fit(context: Context) -> Outcome:
    surveys, settings = load_counts(context.db), context.settings
    sections = Sections.of(surveys, settings)
    pooled = sections.sample(PUBLISHED_SAMPLE)
    law, steady = _pooled(pooled, context), _pooled(pooled, context, steady=True)
    own = fit_sections(sections.data)

    card = Scorecard()
    for training, test in backtests(surveys, context, load_counts):
        _score(training, test, context, card)
    status, reason = card.judge(BASELINE)

    data, heaviest = sections.data, float(sections.data.traffic.max())
    counts = {
        "cycles": len(data),
        "cycles_in_pooled_fit": len(pooled.data),
        "cycles_left_out": surveys.rows["cycle"].nunique() - len(data),
        "sites": sections.cycles["site"].nunique(),
        "surveys": int(data.surveyed.sum()),
        "punchouts": int(data.counts[:, -1].sum()),
        "with_no_punchouts": int((data.counts[:, -1] == 0).sum()),
        "with_own_law": int((own["refusal"] == "").sum()),
        "with_falling_count": int((data.falls > 0).sum()),
        "with_panels_used_up": int((data.sound <= 1).sum()),
    }
    charts = exhibits.section_charts(sections, own) | {"pooled": exhibits.pooled_chart(pooled, law)}

    published = Fit(
        status=status,
        reason=reason,
        description="Punchouts among each section's short panels, against cumulative ESALs: one "
        "Weibull law for the network, scaled to each section by its own counts."
        + (f" It starts from the model of {context.prior.network}." if context.prior else ""),
        equation=_equation(law),
        parameterisation="A panel's cumulative hazard is z (N / exp(Intercept))^exp(log_shape), "
        "with N in millions of ESALs. ln z is normal, with deviation exp(log_spread). Counts are "
        "Dirichlet-multinomial, with concentration exp(log_concentration).",
        units={each.name: each.unit for each in INPUTS},
        parameters=_parameters(law, TERMS),
        statistics={"limit_per_km": settings.limit_per_km} | card.statistics,
        counts=counts,
        metrics=card.metrics,
        warnings=_warnings(counts) + card.warnings,
        predictor=predictor(law, heaviest, settings),
        baseline=predictor(steady, heaviest, settings),
        exhibits={"sections": exhibits.section_table(sections, own, law, settings)},
        charts=charts | card.charts(Quantity(label="punchouts")),
    )
    variants = {
        "by_section": exhibits.section_variant(sections, own),
        "one_law": attempt(lambda: _one_law(sections, settings)),
    }
    return Outcome(published, variants)


def _parameters(law: PooledLaw, terms: tuple[str, ...]) -> list[Parameter]:
    errors = np.sqrt(np.diag(law.covariance))
    return [
        Parameter(term=term, estimate=law.theta[index], std_error=errors[index])
        for index, term in enumerate(terms)
    ]


def _equation(law: PooledLaw) -> list[str]:
    scale, shape, spread = np.exp(law.theta[:3])
    trend = "rises" if shape > 1 else "falls"
    return [
        f"Punchouts = short panels x (1 - exp(-z x (N / {scale:.4g})^{shape:.3g})), where N is "
        "millions of ESALs and a short panel lies between cracks under 0.9 m apart.",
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


def _one_law(sections: Sections, settings: PunchoutSettings) -> Fit:
    """Equation 12 summed over all sections, as if they were alike."""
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
    return Fit(
        status="unvalidated",
        reason="For comparison only: it takes all sections to be alike.",
        description="One Weibull law for every panel of the network.",
        parameterisation="F(N) = 1 - exp(-(N / exp(Intercept))^exp(log_shape)), with N in "
        "millions of ESALs.",
        units={each.name: each.unit for each in INPUTS},
        parameters=_parameters(law, TERMS[:2]),
        statistics={"log_likelihood": result.log_likelihood},
        predictor=predictor(law, float(data.traffic.max()), settings),
    )


MODEL = Model(
    title="Punchouts in continuous concrete",
    settings=PunchoutSettings,
    lacks=lacks,
    fit=fit,
    predict=predict,
    forecast=forecast,
)
