"""Run one model so that its failure is a status in its file, and stops no other."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import duckdb
from threadpoolctl import threadpool_limits

from pavecast.base.errors import PavecastError
from pavecast.models.model import FitContext, Outcome
from pavecast.models.registry import get_model
from pavecast_contracts.model_file import Fit, ModelFile
from pavecast_models.errors import FitError, TooLittleDataError

logger = logging.getLogger(__name__)


def attempt(fit: Callable[[], Fit]) -> Fit:
    """Fit a variant. Where the estimator refuses, its reason stands in for the fit."""
    try:
        return fit()
    except FitError as error:
        return _refusal(error)


def _refusal(error: Exception) -> Fit:
    if isinstance(error, TooLittleDataError):
        return Fit(status="skipped", reason=str(error))
    if isinstance(error, FitError | PavecastError):
        return Fit(status="failed", reason=str(error))

    logger.debug("A fit raised an unexpected error", exc_info=error)
    return Fit(status="failed", reason=f"Unexpected {type(error).__name__}: {error}")


def _guarded(name: str, context: FitContext[Any], work: Callable[[], Any]) -> Any:
    """The work's result, or the `Fit` that says why there is none."""
    if not context.settings.enabled:
        return Fit(status="skipped", reason="Turned off in the settings.")
    try:
        if lack := get_model(name).lacks(context.db, context.settings):
            return Fit(status="skipped", reason=lack)
        # Threaded BLAS sums in an order that depends on the machine's cores.
        with threadpool_limits(1):
            return work()
    except (OSError, MemoryError, duckdb.IOException, duckdb.OutOfMemoryException):
        raise  # the machine's fault, which must not be published as the model's
    except Exception as error:
        return _refusal(error)


def run_first_stages(name: str, context: FitContext[Any]) -> dict[str, Any] | None:
    """A model's first stages, or None where they cannot be fitted: the fit then says why."""
    step = get_model(name).first_stages
    result = _guarded(name, context, lambda: step(context)) if step else None
    return None if isinstance(result, Fit) else result


def run_model(
    name: str, context: FitContext[Any], network: str, simulated: bool = False
) -> ModelFile:
    model = get_model(name)

    def fit() -> Outcome:
        if model.first_stages and context.first_stages is None:
            return model.fit(replace(context, first_stages=model.first_stages(context)))
        return model.fit(context)

    result = _guarded(name, context, fit)
    outcome = Outcome(result) if isinstance(result, Fit) else result
    return ModelFile(
        model=name,
        network=network,
        simulated=simulated,
        settings=context.settings.model_dump(mode="json"),
        fit=outcome.fit,
        variants=outcome.variants,
    )
