"""What a step is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pavecast.base.reuse import Reuse
from pavecast.base.warehouse import Warehouse
from pavecast.orchestration.snapshot import Snapshot
from pavecast.settings import Network, Project

DERIVED = ("inputs", "cycles", "features")


@dataclass(frozen=True)
class Task:
    """What a step works with: the folders of the steps before it, and one to write into."""

    project: Project
    name: str
    snapshot: Snapshot
    folders: Mapping[str, Path]
    out: Path
    connect: Callable[..., Warehouse]
    reuse: Reuse
    pieces: Sequence[Path] = ()  # the folders of the step's finished pieces, in order

    @property
    def network(self) -> Network:
        return self.project.settings.networks[self.name]

    def open(self, *steps: str) -> Warehouse:
        return self.connect(*(self.folders[step] for step in steps))


@dataclass(frozen=True)
class Report:
    """What a step says of its work. An `error` stops the steps after it.

    `tables` has the rows of each Parquet file at the top of its folder. A model's `details` hold
    its `status` and `reason`; every number in them, or in a dictionary in them, is a score.
    """

    note: str
    tables: dict[str, int] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Pieces:
    """Parts of a step that run side by side, before its `run` joins them.

    `plan` describes each. It depends on the data alone, and never on the number of workers.
    """

    plan: Callable[[Task], Sequence[Any]]
    run: Callable[[Task, Any], None]


@dataclass(frozen=True)
class Step:
    """A step writes into a folder of its own, which may hold subfolders."""

    run: Callable[[Task], Report]
    description: str
    reads: tuple[str, ...] = ()  # a change in one of these redoes this step
    gates: tuple[str, ...] = ()  # these need only have succeeded
    settings: Any = None
    published: bool = True
    monthly: bool = False  # its result depends on the date, so a new month redoes it
    side_by_side: bool = False  # another process may do it
    holds_every_cycle: bool = False  # but only where two such fit within the memory limit
    pieces: Pieces | None = None
    tables: tuple[str, ...] = ()  # what it writes for analysts; each is an asset
    model: str | None = None  # it writes the model file MODEL.json
    lacks: Callable[[Warehouse], str | None] | None = None  # what DERIVED lack for that model


def by_urgency(steps: Mapping[str, Step]) -> list[str]:
    """The steps of the longest chains first, so that no core is left to finish one alone.

    Ties are taken from the end, since the run itself starts in front.
    """
    before: dict[str, int] = {}
    for name, step in steps.items():
        before[name] = max((before[other] + 1 for other in step.reads), default=0)

    after = dict.fromkeys(steps, 0)
    for name in reversed(list(steps)):
        for other in steps[name].reads:
            after[other] = max(after[other], after[name] + 1)
    return sorted(steps, key=lambda name: (before[name] + after[name], after[name]))[::-1]
