"""Run the asset graph to its end, here or on a Dask cluster."""

import logging
from dataclasses import replace
from typing import Any
from uuid import uuid4

import dagster as dg

from pavecast.base.errors import PavecastError
from pavecast.orchestration.automation import is_interruption
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.definitions import build_definitions
from pavecast.orchestration.executor import dask_executor
from pavecast.orchestration.instance import (
    HOME,
    dagster_home,
    event_log_held_open,
    fail_dead_runs,
    forget_old_runs,
    open_instance,
)
from pavecast.orchestration.lock import sign_of_life
from pavecast.orchestration.names import (
    ACCEPT_TAG,
    COMMAND_TAG,
    LOCATION,
    PUBLISH_JOB,
    REFRESH_JOB,
    RELEASE,
    Names,
)
from pavecast.publish.build import Publication
from pavecast.release.store import ReleaseStore
from pavecast.settings import Project

logger = logging.getLogger(__name__)

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_CONNECT_SECONDS = 10

# What was published, why each failed network failed, and why publishing did.
Outcome = tuple[Publication | None, dict[str, str], str | None]


def execute_graph(project: Project, accept: bool, dask: str | None) -> Outcome:
    """Run in the project's instance, where the UI shows it. The caller holds the run lock."""
    before = ReleaseStore(project.folder).current()
    definitions = build_definitions(project, lock=False)
    if dask:
        _check_cluster(dask)

    if project.settings.retention.runs or dask:
        try:
            with open_instance(project.folder) as instance:
                fail_dead_runs(project.folder, instance)
                outcome = _refresh(project, definitions, instance, accept, dask)
                forget_old_runs(project, instance)
                return outcome
        except Exception as error:
            if dask or isinstance(error, PavecastError):
                raise
            # A damaged history must not stop a refresh.
            logger.debug("The error arose here:", exc_info=True)
            cause = str(error).strip().partition("\n")[0]
            logger.warning("%s cannot record this run: %s", project.folder / HOME, cause)

    with dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}) as instance:
        publication, errors, fault = _refresh(project, definitions, instance, accept, None)
    if publication and publication.action == "unchanged" and publication.release != before:
        publication = replace(publication, action="published")
    return publication, errors, fault


def _refresh(
    project: Project,
    definitions: dg.Definitions,
    instance: dg.DagsterInstance,
    accept: bool,
    dask: str | None,
) -> Outcome:
    tags = {
        ACCEPT_TAG: str(accept).lower(),
        COMMAND_TAG: "run",
        ".dagster/repository": f"__repository__@{LOCATION}",  # lists it on the job's own page
    }

    def run(job: str) -> list[dg.DagsterEvent]:
        if dask:
            return _run_on_cluster(project, instance, job, dask, tags)
        run_id = str(uuid4())
        with sign_of_life(project.folder, run_id), event_log_held_open(instance, run_id):
            result = definitions.resolve_job_def(job).execute_in_process(
                _QUIET, instance, raise_on_error=False, run_id=run_id, tags=tags
            )
        return list(result.all_events)

    events = run(REFRESH_JOB)
    if any(map(is_interruption, events)):
        raise PavecastError("The run was interrupted. The next one reuses its finished steps.")

    errors = _network_errors(project, events)
    if errors:
        # A failed network blocks the release asset, and the healthy ones still publish.
        events = run(PUBLISH_JOB)
    try:
        return _publication(events), errors, None
    except PavecastError as error:
        return None, errors, str(error)


def _run_on_cluster(
    project: Project, instance: dg.DagsterInstance, job: str, dask: str, tags: dict[str, str]
) -> list[dg.DagsterEvent]:
    remote = dg.build_reconstructable_job(
        "pavecast.orchestration.definitions",
        "job_for_workers",
        reconstructable_kwargs={"folder": str(project.folder), "job": job, "dask": dask},
        reconstructor_working_directory=str(dagster_home(project.folder)),
    )
    with dg.execute_job(remote, instance, _QUIET, tags) as result:
        return list(result.all_events)


def _check_cluster(address: str) -> None:
    dask_executor()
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


def _message(event: dg.DagsterEvent) -> str:
    failure = event.step_failure_data
    if failure.user_failure_data and failure.user_failure_data.description:
        return failure.user_failure_data.description
    # Dagster wraps the error in one of its own, which names only the step.
    error = failure.error and (failure.error.cause or failure.error)
    return error.message.strip() if error else "The step failed."


def _network_errors(project: Project, events: list[dg.DagsterEvent]) -> dict[str, str]:
    works = [NetworkWork(project, name) for name in project.settings.networks]
    by_op = {
        Names().name(work.name, step): work for work in works for step in ("extracts", *work.steps)
    }

    errors: dict[str, str] = {}
    for event in events:
        work = by_op.get(event.step_key or "")
        if event.is_step_failure and work and work.name not in errors:
            work.record_failure(_message(event))
            errors[work.name] = work.failure() or _message(event)
    return errors


def _publication(events: list[dg.DagsterEvent]) -> Publication | None:
    for event in events:
        if event.step_key != RELEASE:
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
