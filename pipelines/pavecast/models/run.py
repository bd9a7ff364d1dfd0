"""Fit one model so that its failure is a status in its file, and stops no other."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import duckdb
from threadpoolctl import threadpool_limits

from pavecast.base.contract import TURNED_OFF, Model, Training
from pavecast.base.errors import PavecastError, pass_on_interrupt
from pavecast.models.baselines import fit_baseline
from pavecast.models.registry import get_model
from pavecast_contracts.model_file import Fit, Metric, ModelFile, Predictor
from pavecast_contracts.strict import Strict
from pavecast_models.errors import FitError, TooLittleDataError

logger = logging.getLogger(__name__)

T = TypeVar("T")
NOT_REFEREED = Fit(status="unvalidated", reason="It has not been tried on unseen data.")
OWN_PRIOR = (
    "The prior is of a network of the same name. If it was fitted to these roads, it has seen the "
    "surveys on which this model is scored, and the scores flatter it."
)
VARIANT_REASON = "For comparison: it is scored on unseen sites only, and never `validated`."


class Record(Strict):
    """What the referee found. `verdict` has the status, and the evidence to add to the fit."""

    verdict: Fit = NOT_REFEREED
    variant_metrics: dict[str, list[Metric]] = {}
    scored_fits: dict[str, Fit] = {}
    states: dict[str, Predictor] = {}  # by trial, for the models that need this one


def attempt(work: Callable[[], T]) -> T | Fit:
    """The work's result, or the `Fit` that says why there is none."""
    try:
        return work()
    except (OSError, MemoryError, duckdb.IOException, duckdb.OutOfMemoryException):
        raise  # the machine's fault, which must not be published as the model's
    except TooLittleDataError as error:
        return Fit(status="skipped", reason=str(error))
    except (FitError, PavecastError) as error:
        return Fit(status="failed", reason=str(error))
    except Exception as error:
        pass_on_interrupt(error)
        logger.debug("A fit raised an unexpected error", exc_info=error)
        return Fit(status="failed", reason=f"Unexpected {type(error).__name__}: {error}")


def guarded(model: Model[Any], training: Training[Any], work: Callable[[], T]) -> T | Fit:
    """As `attempt`, for a model that is turned on and has what it needs."""

    def checked() -> T:
        if not training.settings.enabled:
            raise TooLittleDataError(TURNED_OFF)
        if lack := model.lacks(training.db, training.settings):
            raise TooLittleDataError(lack)
        return work()

    return attempt(checked)


def one_thread() -> Any:
    """Threaded BLAS sums in an order that depends on the machine's cores."""
    return threadpool_limits(1)


def with_first_stages(model: Model[Any], training: Training[Any]) -> Training[Any]:
    if model.first_stages and training.first_stages is None:
        return replace(training, first_stages=model.first_stages(training))
    return training


def run_first_stages(name: str, training: Training[Any]) -> dict[str, Any] | None:
    """A model's first stages, or None where they cannot be fitted: the fit then says why."""
    model = get_model(name)
    with one_thread():
        result = guarded(model, training, lambda: with_first_stages(model, training).first_stages)
    return None if result is None or isinstance(result, Fit) else dict(result)


def fitted_state(model: Model[Any], training: Training[Any]) -> Predictor:
    """As a file would give it back. A state that cannot be stored fails only its own model."""
    return Predictor.model_validate_json(model.fit(training).model_dump_json())


def described(
    model: Model[Any], predictor: Predictor, training: Training[Any], variant: str | None
) -> Fit:
    target = model.target(training)
    outcome = {"measure": target.measure, "predictor": predictor}
    return Fit(**vars(model.describe(predictor, training, variant)) | outcome)


def run_model(
    name: str,
    training: Training[Any],
    network: str,
    simulated: bool = False,
    record: Record | None = None,
) -> ModelFile:
    """Fit a model to all of a network, and publish it with what the referee found."""
    model, variants = get_model(name), dict[str, Fit]()

    def fit() -> Fit:
        whole, found = with_first_stages(model, training), record or Record()
        predictor = fitted_state(model, whole)
        default = _judged(described(model, predictor, whole, None), found.verdict)
        if whole.prior and whole.prior.network == network:
            default = default.model_copy(update={"warnings": [*default.warnings, OWN_PRIOR]})
        variants.update(_variants(model, predictor, whole, found) | found.scored_fits)
        return default.model_copy(update={"baseline": _fallback(model, predictor, whole)})

    with one_thread():
        default = guarded(model, training, fit)
    return ModelFile(
        model=name,
        network=network,
        simulated=simulated,
        settings=training.settings.model_dump(mode="json"),
        fit=default,
        variants=variants,
    )


def _judged(fit: Fit, verdict: Fit) -> Fit:
    evidence = {
        "status": verdict.status,
        "reason": verdict.reason,
        "metrics": verdict.metrics + fit.metrics,
        "backtests": verdict.backtests,
        "statistics": fit.statistics | verdict.statistics,
        "warnings": fit.warnings + verdict.warnings,
        "charts": verdict.charts | fit.charts,
        "exhibits": verdict.exhibits | fit.exhibits,
    }
    return fit.model_copy(update=evidence)


def _fallback(model: Model[Any], predictor: Predictor, training: Training[Any]) -> Predictor | None:
    """None too where the history is too thin for a baseline, as when a prior does the work."""
    if model.fallback == "itself":
        return None
    try:
        if model.fallback == "baseline":
            return fit_baseline(model.target(training), training)
        return model.fallback(predictor, training)
    except FitError:
        return None


def _variants(
    model: Model[Any], predictor: Predictor, training: Training[Any], record: Record
) -> dict[str, Fit]:
    def variant(name: str, fit: Callable[[], Predictor]) -> Fit:
        metrics = record.variant_metrics.get(name, [])
        verdict = Fit(status="unvalidated", reason=VARIANT_REASON, metrics=metrics)
        return _judged(described(model, fit(), training, name), verdict)

    work: dict[str, Callable[[], Fit]] = {
        name: partial(variant, name, fit)
        for name, fit in model.variants(predictor, training).items()
    }
    work |= model.comparisons(predictor, training)
    return {name: Fit(**vars(attempt(fit))) for name, fit in work.items()}
