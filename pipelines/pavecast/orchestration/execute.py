"""Run the asset graph to its end, here or on a Dask cluster."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg
from dagster._core.execution.plan.objects import ErrorSource

from pavecast.base.errors import PavecastError
from pavecast.orchestration.assets import ACCEPT_TAG, RELEASE, dagster_name
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.definitions import PUBLISH_JOB, REFRESH_JOB, build_definitions
from pavecast.orchestration.executor import dask_executor
from pavecast.orchestration.instance import dagster_home
from pavecast.publish.build import Publication
from pavecast.settings import Project

logger = logging.getLogger(__name__)

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_CONNECT_SECONDS = 10


def execute_graph(
    project: Project, accept: bool, dask: str | None
) -> tuple[Publication | None, dict[str, str], str | None]:
    """What was published, why each failed network failed, and why publishing did.

    The caller holds the run lock.
    """
    tags = {ACCEPT_TAG: str(accept).lower()}
    with _runner(project, dask, tags) as run:
        events = run(REFRESH_JOB)
        _stop_if_interrupted(events)
        errors = _network_errors(project, events)
        if errors:
            # A failed network blocks the release asset, and the healthy ones still publish.
            events = run(PUBLISH_JOB)
    try:
        return _publication(events), errors, None
    except PavecastError as error:
        return None, errors, str(error)


@contextmanager
def _runner(project: Project, dask: str | None, tags: dict[str, str]) -> Iterator[Any]:
    if dask is None:
        definitions = build_definitions(project, lock=False)
        with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
            yield (
                lambda job: (
                    definitions.resolve_job_def(job)
                    .execute_in_process(_QUIET, instance, raise_on_error=False, tags=tags)
                    .all_events
                )
            )
        return

    _check_cluster(dask)
    with dg.DagsterInstance.from_config(str(dagster_home(project.folder))) as instance:

        def run(job: str) -> list[dg.DagsterEvent]:
            remote = dg.build_reconstructable_job(
                "pavecast.orchestration.definitions",
                "job_for_workers",
                reconstructable_kwargs={"folder": str(project.folder), "job": job, "dask": dask},
                reconstructor_working_directory=str(dagster_home(project.folder)),
            )
            with dg.execute_job(remote, instance, _QUIET, tags) as result:
                return list(result.all_events)

        yield run


def _check_cluster(address: str) -> None:
    dask_executor(address)
    from distributed import Client

    try:
        with Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            threads = client.nthreads()
    except (OSError, ValueError) as error:
        raise PavecastError(f"Cannot reach the Dask scheduler at {address}: {error}") from None

    if not threads or max(threads.values()) > 1:
        raise PavecastError(
            f"The cluster at {address} needs workers with one thread each, as Dagster's steps "
            "cannot share a process. Start them with `dask worker ADDRESS --nthreads 1`."
        )
    logger.info("Running on %d Dask workers at %s.", len(threads), address)


def _stop_if_interrupted(events: list[dg.DagsterEvent]) -> None:
    """Dagster reports Ctrl+C as a failed step, which must not be published as a stale network."""
    for event in events:
        if event.is_step_failure and event.step_failure_data.error_source is ErrorSource.INTERRUPT:
            raise PavecastError("The run was interrupted. The next one reuses its finished steps.")


def _message(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    # Dagster wraps the error in one of its own, which names only the step.
    error = failure.error and (failure.error.cause or failure.error)
    return error.message.strip() if error else "The step failed."


def _network_errors(project: Project, events: list[dg.DagsterEvent]) -> dict[str, str]:
    networks = {dagster_name(name): name for name in project.settings.networks}
    errors: dict[str, str] = {}
    for event in events:
        network = networks.get((event.step_key or "").rpartition("__")[0])
        if event.is_step_failure and network and network not in errors:
            work = NetworkWork(project, network)
            work.record_failure(_message(event))
            errors[network] = work.failure() or _message(event)
    return errors


def _publication(events: list[dg.DagsterEvent]) -> Publication | None:
    for event in events:
        if event.step_key != RELEASE.to_user_string():
            continue
        if event.is_step_materialization:
            metadata = event.step_materialization_data.materialization.metadata
        elif event.is_step_failure:
            failure = event.step_failure_data.user_failure_data
            metadata = failure.metadata if failure else {}
            if "action" not in metadata:
                raise PavecastError(_message(event))
        else:
            continue

        values: dict[str, Any] = {name: entry.value for name, entry in metadata.items()}
        if values["action"] == "none":
            return None
        return Publication(values["action"], values["release"], tuple(values["reasons"]))

    cause = events[-1].message if events else ""
    raise PavecastError(f"The run ended before anything was published. {cause}")
