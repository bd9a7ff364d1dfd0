"""`pavecast.toml`: its shape, and reading it. Each stage declares its own part."""

from __future__ import annotations

import difflib
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, field_validator

from pavecast.base.contract import ModelSettings
from pavecast.base.errors import UsageError
from pavecast.base.rules import Rules
from pavecast.forecast.settings import ForecastSettings
from pavecast.history.validation import ValidationSettings
from pavecast.models.registry import (
    CLASSES,
    EFFECTS,
    FORECAST,
    MODULES,
    OWN_MODELS,
    get_model,
    is_model,
)
from pavecast.plan.settings import ProgrammeSettings, TreatmentSettings, check_names, named_files
from pavecast.quality.settings import QualitySettings
from pavecast.release.manifest import refuse_a_release
from pavecast.settings.guard import GuardSettings
from pavecast.settings.operations import ResourceSettings, RetentionSettings, ScheduleSettings
from pavecast.settings.report import ReportSettings
from pavecast_contracts.layouts import Source, resolve
from pavecast_contracts.measures import BUILT_IN, Index
from pavecast_contracts.strict import Strict

SETTINGS_FILE = "pavecast.toml"
SETTINGS_FORMAT = 1

# A name becomes a folder, on Windows too.
NETWORK_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z][a-z0-9_-]{0,39}", re.I | re.A)


class Network(Source):
    extracts: str = Field(description="The folder or file of extracts, relative to the settings")
    simulated: bool = Field(False, description="Label the network's results as simulated")
    max_reject_share: float = Field(
        0.5, ge=0, le=1, description="Share of a table's rows, or a column's cells, that may be bad"
    )
    rules: Rules = Rules()
    quality: QualitySettings = QualitySettings()
    validation: ValidationSettings = ValidationSettings()
    forecast: ForecastSettings = ForecastSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    models: dict[str, dict[str, Any]] = Field({}, description="Settings by model name")
    programme: ProgrammeSettings | None = Field(None, description="Without it, there is no plan")
    treatments: dict[str, TreatmentSettings] = Field({}, description="By a name of your choice")

    def settings_of(self, model: str) -> ModelSettings:
        return get_model(model).settings.model_validate(self.models.get(model, {}))

    def indices(self) -> dict[str, Index]:
        found: dict[str, Index] = {}
        for model in sorted(self.models):
            settings = self.settings_of(model).model_dump()
            if "index" in settings:
                index = Index(settings.get("trigger"), settings.get("falling"))
                found.setdefault(settings["index"], index)
        return found

    @property
    def model_names(self) -> list[str]:
        """The registry's, one for each other measure that it may have, and any that it names."""
        index = self.models.get("condition_curve", {}).get("index", "pci")
        entries = resolve(self).tables.get("surveys", [])
        ours = [
            name
            for name in BUILT_IN
            if any(name in entry.columns or entry.other_columns == "keep" for entry in entries)
        ]
        in_classes = [name for name, measure in self.measures.items() if measure.classes]
        general = [
            name + FORECAST
            for name in [*ours, *self.measures, *self.indices()]
            if name not in (index, *OWN_MODELS, *in_classes)
        ]
        chains = [name + CLASSES for name in in_classes]
        measures = [*ours, *self.measures, *self.indices()] if self.programme else []
        effects = [name + EFFECTS for name in measures]
        return list(dict.fromkeys([*MODULES, *general, *chains, *effects, *self.models]))


class Settings(Strict):
    version: int = Field(SETTINGS_FORMAT, ge=1, description="The format of this file")
    networks: dict[str, Network] = Field(min_length=1, description="Settings by network name")
    resources: ResourceSettings = ResourceSettings()
    retention: RetentionSettings = RetentionSettings()
    guard: GuardSettings = GuardSettings()
    report: ReportSettings = ReportSettings()

    @field_validator("networks")
    @classmethod
    def _have_usable_names(cls, networks: dict[str, Network]) -> dict[str, Network]:
        seen: dict[str, str] = {}
        for name in networks:
            if not NETWORK_NAME.fullmatch(name):
                raise ValueError(
                    f"{name!r} cannot name a network: start with a letter, and use up to 40 "
                    "letters, digits, _ and -"
                )
            other = seen.setdefault(name.lower().replace("-", "_"), name)
            if other != name:
                raise ValueError(f"the names {other!r} and {name!r} are too alike; rename one")
        return networks


@dataclass(frozen=True)
class Project:
    """A folder and the settings in it."""

    folder: Path
    settings: Settings
    text: str

    def path(self, setting: str) -> Path:
        return self.folder / Path(setting).expanduser()

    def extracts(self, network: str) -> Path:
        return self.path(self.settings.networks[network].extracts)


def load_settings(folder: str | Path) -> Project:
    folder = Path(folder).resolve()
    refuse_a_release(folder)
    path = folder / SETTINGS_FILE
    try:
        text = path.read_text(encoding="utf-8-sig")
        document = tomllib.loads(text)
    except (FileNotFoundError, NotADirectoryError):
        raise UsageError(
            f"There is no {SETTINGS_FILE} in {folder}. Write one with "
            "`pavecast init DIR --extracts PATH`, or try `pavecast demo`."
        ) from None
    except UnicodeDecodeError:
        raise UsageError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}.") from None

    version = document.get("version", 1)
    if isinstance(version, int) and version > SETTINGS_FORMAT:
        raise UsageError(
            f"{path} has settings version {version}, and this pavecast reads up to "
            f"{SETTINGS_FORMAT}. Upgrade pavecast."
        )

    try:
        project = Project(folder, Settings.model_validate(document), text)
    except ValidationError as error:
        open_points = "\nSettle each TO DO in that file." * ("\n# TO DO" in text)
        raise UsageError(f"{_explained(path, '', error)}{open_points}") from None

    for name, network in project.settings.networks.items():
        for model in network.models:
            _check_model(project, name, model)
        try:
            if network.programme:
                check_names(network.programme, network.treatments)
                named_files(network.programme, project.path)
        except ValueError as error:
            raise UsageError(f"{path}: networks.{name}.programme: {error}.") from None
    return project


def _check_model(project: Project, network: str, model: str) -> None:
    path = project.folder / SETTINGS_FILE
    place = f"networks.{network}.models.{model}"
    if not is_model(model) or not model.isidentifier():
        close = difflib.get_close_matches(model, MODULES, 1)
        advice = f"Did you mean {close[0]}?" if close else f"The models are {', '.join(MODULES)}."
        raise UsageError(f"{path}: {place}: there is no such model. {advice}")

    try:
        settings = project.settings.networks[network].settings_of(model)
    except ValidationError as error:
        raise _explained(path, f"{place}.", error) from None

    prior = getattr(settings, "prior", None)
    if prior and not project.path(prior).is_file():
        raise UsageError(f"{path}: {place}.prior: there is no model file {project.path(prior)}.")


def _explained(path: Path, prefix: str, error: ValidationError) -> UsageError:
    wording = {"extra_forbidden": "there is no such setting", "missing": "this is required"}
    problems = [
        prefix
        + ".".join(map(str, problem["loc"]))
        + ": "
        + wording.get(problem["type"], problem["msg"].removeprefix("Value error, "))
        for problem in error.errors()
    ]
    return UsageError(f"{path}: " + "\n  ".join(list(dict.fromkeys(problems))[:8]))
