"""Where steps run: in this process, or on a Dask cluster. Either way under the project's lock."""

from collections.abc import Iterator
from contextlib import nullcontext
from typing import Any

import dagster as dg

from pavecast.base.errors import UsageError
from pavecast.orchestration.cache import clear_scratch
from pavecast.orchestration.lock import run_lock, sign_of_life
from pavecast.orchestration.workers import local_workers
from pavecast.settings import Project


def _locked(executor: dg.Executor, project: Project, lock: bool, here: bool) -> dg.Executor:
    """Only its method is wrapped, since Dask's executor checks that the run's is of its class."""
    execute = executor.execute

    def execute_locked(plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with (
            sign_of_life(project.folder, plan_context.run_id),
            run_lock(project.folder) if lock else nullcontext(),
        ):
            clear_scratch(project)
            with local_workers(project) if here else nullcontext():
                yield from execute(plan_context, execution_plan)
            clear_scratch(project)

    executor.execute = execute_locked  # type: ignore[method-assign]
    return executor


def dask_executor() -> dg.ExecutorDefinition:
    try:
        import dagster_dask
    except ImportError:
        raise UsageError("Running on Dask needs the extra: pip install '.[dask]'.") from None
    return dagster_dask.dask_executor


def project_executor(
    project: Project, dask: str | None = None, lock: bool = True
) -> dg.ExecutorDefinition:
    """`lock` is false when whoever starts the run already holds the lock."""
    address = dask or project.settings.resources.dask_scheduler

    @dg.executor(name="pavecast")
    def executor(context: dg.InitExecutorContext) -> dg.Executor:
        inner = dask_executor() if address else dg.in_process_executor
        config: dict[str, Any] = {"retries": {"disabled": {}}}
        if address:
            config = {"cluster": {"existing": {"address": address}}}

        assert inner.executor_creation_fn
        inner_context = dg.InitExecutorContext(context.job, inner, config, context.instance)
        return _locked(inner.executor_creation_fn(inner_context), project, lock, here=not address)

    return executor
