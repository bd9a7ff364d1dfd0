"""Decide when changed extracts have finished copying."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace

from pavecast.base.durable import value_hash
from pavecast.base.errors import ExtractError
from pavecast.orchestration.snapshot import Stamp, programme_stamps, stamps
from pavecast.settings import Project


@dataclass(frozen=True)
class Watch:
    """The files as last seen, since when they have been so, and whether a run was asked for."""

    seen: str = ""
    since: float = 0.0
    requested: bool = False
    retries: int = 0

    @property
    def run_key(self) -> str:
        return f"{self.seen[:16]}@{self.since}" + f"+{self.retries}" * bool(self.retries)

    @classmethod
    def from_cursor(cls, cursor: str | None) -> "Watch":
        return cls(**json.loads(cursor)) if cursor else cls()

    @property
    def cursor(self) -> str:
        return json.dumps(asdict(self))

    def look(
        self, files: Mapping[str, Stamp] | str, now: float, settle_seconds: float
    ) -> tuple["Watch", bool]:
        """The next state, and whether to start a run. A copy's own times cannot be trusted."""
        seen = value_hash(files)
        if seen != self.seen:
            return Watch(seen, now), False
        if self.requested or now - self.since < settle_seconds:
            return self, False
        return replace(self, requested=True), True


def files_or_fault(project: Project, network: str) -> dict[str, Stamp] | str:
    """Extracts that cannot be listed are a change too: the run then fails, and raises the alarm."""
    try:
        return stamps(project, network) | programme_stamps(project, network)
    except (ExtractError, OSError) as error:
        return str(error)
