"""`manifest.json`: what a release holds, and what it was made from."""

import json
from pathlib import Path

from pydantic import Field, ValidationError

from pavecast.base.errors import ReleaseError, UsageError
from pavecast_contracts.strict import Strict

MANIFEST_FILE = "manifest.json"
RELEASE_FORMAT = 1


class NetworkEntry(Strict):
    key: str | None = Field(None, description="Hash of the inputs, settings and code behind it")
    built_in: str | None = Field(None, description="The release that first held these results")
    simulated: bool = False
    stale: bool = Field(False, description="Its last refresh failed; results are older, or absent")
    error: str | None = None
    inputs: dict[str, str] = Field({}, description="SHA-256 of each extract file")
    tables: dict[str, int] = Field({}, description="Rows in each table")
    models: dict[str, str] = Field({}, description="Status of each model")


class Manifest(Strict):
    format_version: int = RELEASE_FORMAT
    id: str
    created_at: str
    previous: str | None = Field(description="The release that was current when this was built")
    fingerprint: str = Field(description="Equal for two releases of the same results")
    settings_sha256: str
    versions: dict[str, str]
    networks: dict[str, NetworkEntry]
    concerns: list[str] = Field([], description="Why the release was held for acceptance")
    files: dict[str, str] = Field({}, description="SHA-256 of every other file in the release")


def is_release(folder: Path) -> bool:
    return (folder / MANIFEST_FILE).is_file() and (folder / "views.sql").is_file()


def refuse_a_release(folder: Path) -> None:
    """A release holds a copy of its settings, but working in it as a project would damage it."""
    if is_release(folder):
        raise UsageError(f"{folder} is a release. Give the project's folder, above `releases`.")


def read_manifest(release: Path) -> Manifest:
    path = release / MANIFEST_FILE
    try:
        document = json.loads(path.read_bytes())
        version = document.get("format_version") if isinstance(document, dict) else None
        if isinstance(version, int) and version > RELEASE_FORMAT:
            raise ReleaseError(
                f"Release {release.name} has format {version}, and this pavecast reads up to "
                f"{RELEASE_FORMAT}. Upgrade pavecast."
            )
        return Manifest.model_validate(document)
    except (OSError, ValueError) as error:
        cause = "it is not a manifest" if isinstance(error, ValidationError) else error
        raise ReleaseError(
            f"{path} is damaged: {cause}. Restore it, or use `pavecast rollback`."
        ) from None
