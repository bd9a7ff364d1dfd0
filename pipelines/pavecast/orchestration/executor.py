"""Where steps run: in this process, or on a Dask cluster. Either way under the project's lock."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
from dagster._core.execution.retries import RetryMode
from dagster._core.executor.in_process import InProcessExecutor

from pavecast.base.errors import UsageError
from pavecast.orchestration.cache import clear_scratch
from pavecast.orchestration.lock import run_lock
from pavecast.settings import Project


class _Locked(dg.Executor):
    def __init__(self, inner: dg.Executor, project: Project) -> None:
        self._inner = inner
        self._project = project

    @property
    def retries(self) -> RetryMode:
        return self._inner.retries

    def execute(self, plan_context: Any, execution_plan: Any) -> Iterator[dg.DagsterEvent]:
        with run_lock(self._project.folder):
            clear_scratch(self._project)
            yield from self._inner.execute(plan_context, execution_plan)


def dask_executor(address: str) -> dg.Executor:
    try:
        from dagster_dask.executor import DaskExecutor
    except ImportError:
        raise UsageError("Running on Dask needs the extra: pip install '.[dask]'.") from None
    return DaskExecutor("existing", {"address": address})


def project_executor(project: Project, address: str | None, lock: bool) -> dg.ExecutorDefinition:
    """`lock` is false when whoever starts the run already holds the lock."""

    @dg.executor(name="pavecast")
    def executor(_: dg.InitExecutorContext) -> dg.Executor:
        inner = dask_executor(address) if address else InProcessExecutor(RetryMode.DISABLED)
        return _Locked(inner, project) if lock else inner

    return executor
