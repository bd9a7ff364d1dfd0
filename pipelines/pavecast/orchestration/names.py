"""What a project's things are called in Dagster."""

import re
from dataclasses import dataclass

import dagster as dg

RELEASE = "release"
REFRESH_JOB = "refresh"
PUBLISH_JOB = "publish"

ACCEPT_TAG = "pavecast/accept"
COMMAND_TAG = "pavecast/command"
PROJECT_TAG = "pavecast/project"

# The code location of `pavecast ui`. Dagster files the sensors' cursors under this name.
LOCATION = "pavecast.orchestration.workspace"


@dataclass(frozen=True)
class Names:
    """A prefix keeps apart two projects in one code location."""

    prefix: str | None = None

    def _parts(self, parts: tuple[str, ...]) -> list[str]:
        return [re.sub(r"\W", "_", part, flags=re.ASCII) for part in (self.prefix, *parts) if part]

    def key(self, *parts: str) -> dg.AssetKey:
        return dg.AssetKey(self._parts(parts))

    def name(self, *parts: str) -> str:
        """Of an op, job, group, schedule or sensor."""
        return "__".join(self._parts(parts))
