"""`[resources]`, `[retention]` and `[networks.NAME.schedule]`: how refreshes are run."""

import re
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from pavecast_contracts.strict import Strict


class ResourceSettings(Strict):
    memory_limit: str = Field(
        "4GB",
        description="What DuckDB may use in one step before it spills to disk. It also allows one "
        "process for each gigabyte",
    )
    threads: int | None = Field(
        None,
        ge=1,
        description="DuckDB's threads, and the most processes at work; by default, all cores",
    )
    dask_scheduler: str | None = Field(
        None, description="Run the steps on this existing cluster, as in `tcp://127.0.0.1:8786`"
    )

    @field_validator("memory_limit")
    @classmethod
    def _is_a_size(cls, size: str) -> str:
        if not re.fullmatch(r"(?=.*[1-9])\d+(\.\d+)? ?[MGT]i?B", size, re.IGNORECASE):
            raise ValueError(f'{size!r} is not a size; write it as "2GB" or "800MB"')
        return size

    @property
    def memory_bytes(self) -> int:
        number, prefix, binary = re.findall(r"([\d.]+) ?(\w)(I?)", self.memory_limit.upper())[0]
        return int(float(number) * (1024 if binary else 1000) ** ("MGT".index(prefix) + 2))


class RetentionSettings(Strict):
    releases: int | None = Field(
        None, ge=1, description="Releases to keep, up to the current one; unset, none is deleted"
    )
    runs: int = Field(
        200,
        ge=0,
        description="Finished runs to keep in Dagster's history; at 0, `pavecast run` adds none",
    )


class ScheduleSettings(Strict):
    cron: str = Field("0 3 * * *", description="When `pavecast ui` refreshes the network")
    timezone: str = Field("UTC", description="Of `cron`, as in `America/Chicago`")
    enabled: bool = Field(True, description="Whether the schedule starts switched on")
    watch: bool = Field(True, description="Also refresh when the extracts change")
    settle_seconds: int = Field(
        30, ge=1, description="How long changed extracts must lie still to count as copied"
    )
    fresh_days: float = Field(
        8,
        ge=0.001,
        description="Dagster marks the network overdue this long after its last refresh",
    )
    extract_days: float = Field(
        550, gt=0, description="A check warns when the newest extract file is older than this"
    )

    @field_validator("cron")
    @classmethod
    def _is_cron(cls, cron: str) -> str:
        import dagster as dg

        try:
            dg.ScheduleDefinition(cron_schedule=cron, job_name="refresh")
        except dg.DagsterInvalidDefinitionError:
            advice = '"0 3 * * 1" is Mondays at 03:00'
            raise ValueError(f"{cron!r} is not a cron schedule; {advice}") from None
        return cron

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f'{name!r} is not a time zone; write it as "Europe/Oslo"') from None
        return name
