"""The step that gives a network's federal measures."""

from __future__ import annotations

from pavecast.orchestration.step import DERIVED, Report, Step, Task

_TABLES = ("federal_measures", "federal_ratings")


def _federal(task: Task) -> Report:
    from pavecast.forecast.federal import build_federal

    with task.open(*DERIVED) as db:
        build_federal(db)
        rows = db.save(_TABLES, task.out)
    return Report(f"{rows['federal_ratings']:,} ratings", rows)


def federal_step() -> Step:
    return Step(
        _federal,
        "The shares that are good, fair and poor by the federal rule.",
        reads=DERIVED,
        tables=_TABLES,
    )
