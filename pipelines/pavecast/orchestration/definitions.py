"""The one factory of Dagster definitions, for the command line, the UI and the tests."""

from pathlib import Path

import dagster as dg

from pavecast.orchestration import automation
from pavecast.orchestration.assets import NetworkAssets, release_assets
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.executor import project_executor
from pavecast.orchestration.names import PROJECT_TAG, PUBLISH_JOB, REFRESH_JOB, Names
from pavecast.settings import Project, load_settings


def build_definitions(
    project: Project, dask: str | None = None, lock: bool = True, prefix: str | None = None
) -> dg.Definitions:
    """The jobs name their own assets and executor, so that they merge with anyone else's."""
    names = Names(prefix)
    networks = [
        NetworkAssets(NetworkWork(project, name), names) for name in project.settings.networks
    ]
    assets = {network.work.name: network.definitions() for network in networks}
    every = [asset for group in assets.values() for asset in group]
    release = release_assets(project, networks, names)
    executor = project_executor(project, dask, lock)

    def job(name: str, chosen: list[dg.AssetsDefinition], description: str) -> automation.Job:
        return dg.define_asset_job(
            name,
            dg.AssetSelection.assets(*(key for asset in (*chosen, release) for key in asset.keys)),
            description=description,
            executor_def=executor,
            run_tags={PROJECT_TAG: str(project.folder)},
        )

    publish = job(names.name(PUBLISH_JOB), [], "Publish what each network has finished.")
    jobs = [job(names.name(REFRESH_JOB), every, "Refresh every network."), publish]
    schedules = []
    sensors = [
        automation.publish_after_failure(names, publish, {asset.op.name for asset in every}),
        automation.tend_runs(project, names),
    ]
    for name, group in assets.items():
        description = f"Refresh {name}, and publish it beside the other networks as they are."
        jobs.append(job(names.name(REFRESH_JOB, name), group, description))
        schedules.append(automation.network_schedule(project, name, names, jobs[-1]))
        sensors.append(automation.extracts_sensor(project, name, names, jobs[-1]))

    return dg.Definitions(assets=[*every, release], jobs=jobs, schedules=schedules, sensors=sensors)


def definitions(folder: str | Path, prefix: str | None = None) -> dg.Definitions:
    """A project's assets, checks, jobs, schedules and sensors, for a Dagster deployment.

    To merge several projects, give each but one a `prefix`, which starts all its keys and names.
    """
    return build_definitions(load_settings(folder), prefix=prefix)


def job_for_workers(folder: str, job: str, dask: str) -> dg.JobDefinition:
    """How a Dask worker builds the job for itself."""
    return build_definitions(load_settings(folder), dask, lock=False).resolve_job_def(job)
