"""The schedules and sensors that start refreshes."""

import time
from dataclasses import replace
from typing import Any

import dagster as dg

from pavecast.orchestration.instance import fail_dead_runs, forget_old_runs
from pavecast.orchestration.names import COMMAND_TAG, Names
from pavecast.orchestration.watch import Watch, files_or_fault
from pavecast.settings import Project

LONGEST_POLL_SECONDS = 15

# A run that is killed each time, as for want of memory, must not be started for ever.
MOST_RETRIES = 3

Job = Any  # Dagster does not export what `define_asset_job` returns


def network_schedule(
    project: Project, network: str, names: Names, job: Job
) -> dg.ScheduleDefinition:
    settings = project.settings.networks[network].schedule
    status = dg.DefaultScheduleStatus
    return dg.ScheduleDefinition(
        name=names.name(network, "schedule"),
        job=job,
        cron_schedule=settings.cron,
        execution_timezone=settings.timezone,
        default_status=status.RUNNING if settings.enabled else status.STOPPED,
    )


def extracts_sensor(project: Project, network: str, names: Names, job: Job) -> dg.SensorDefinition:
    settings = project.settings.networks[network].schedule
    status = dg.DefaultSensorStatus

    @dg.sensor(
        name=names.name(network, "extracts_changed"),
        job=job,
        minimum_interval_seconds=min(settings.settle_seconds, LONGEST_POLL_SECONDS),
        default_status=status.RUNNING if settings.watch else status.STOPPED,
        description="Refreshes the network once its extracts have changed and then lain still.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        files = files_or_fault(project, network)
        watch, start = Watch.from_cursor(context.cursor).look(
            files, time.time(), settings.settle_seconds
        )
        may_retry = watch.requested and not start and watch.retries < MOST_RETRIES
        if may_retry and _was_cut_short(context.instance, job.name, watch.run_key):
            watch, start = replace(watch, retries=watch.retries + 1), True
        if start:
            return dg.SensorResult([dg.RunRequest(run_key=watch.run_key)], cursor=watch.cursor)

        reason = "Nothing has changed." if watch.requested else "Waiting for copying to finish."
        return dg.SensorResult(skip_reason=reason, cursor=watch.cursor)

    return sensor


def is_interruption(event: dg.DagsterEvent) -> bool:
    """Dagster reports Ctrl+C as a failed step."""
    return event.is_step_failure and event.step_failure_data.error_source.name == "INTERRUPT"


def _was_cut_short(instance: dg.DagsterInstance, job: str, run_key: str) -> bool:
    """Whether the run failed through no fault of the extracts, so that another may succeed."""
    runs = instance.get_runs(
        dg.RunsFilter(job_name=job, tags={"dagster/run_key": run_key}), limit=1
    )
    if not runs or runs[0].status != dg.DagsterRunStatus.FAILURE:
        return False
    failures = instance.all_logs(runs[0].run_id, of_type=dg.DagsterEventType.STEP_FAILURE)
    return all(is_interruption(entry.get_dagster_event()) for entry in failures)


def tend_runs(project: Project, names: Names) -> dg.SensorDefinition:
    @dg.sensor(
        name=names.name("tend_runs"),
        minimum_interval_seconds=LONGEST_POLL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Fails runs whose process has died, and deletes the oldest from the history.",
    )
    def sensor(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        failed = fail_dead_runs(project.folder, context.instance)
        forget_old_runs(project, context.instance)
        return dg.SkipReason(f"Dead runs marked as failed: {failed}.")

    return sensor


def publish_after_failure(
    names: Names, publish_job: Job, network_ops: set[str]
) -> dg.SensorDefinition:
    @dg.run_failure_sensor(
        name=names.name("publish_after_failure"),
        request_job=publish_job,
        minimum_interval_seconds=LONGEST_POLL_SECONDS,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="A failed network blocks its run's release. This publishes the healthy "
        "networks, and marks the failed one stale.",
    )
    def sensor(context: dg.RunFailureSensorContext) -> dg.RunRequest | dg.SkipReason:
        failed = {event.step_key for event in context.get_step_failure_events()}
        if not failed & network_ops or COMMAND_TAG in context.dagster_run.tags:
            return dg.SkipReason("No network failed, or the command that ran it has published.")
        return dg.RunRequest(run_key=context.dagster_run.run_id)

    return sensor
