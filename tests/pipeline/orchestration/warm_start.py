"""Imported by the fork server, so that its children do not each pay for a first run's set-up."""

import gc
from importlib import import_module

import dagster as dg
import great_expectations  # noqa: F401

import tests.projects  # noqa: F401
from pavecast.cli.main import build_app
from pavecast.report.build import _environment

STAGES = ("orchestration.execute", "ingest.raw.ingest", "quality.assess", "publish.guard")
for name in (*STAGES, "forecast.build", "models.registry"):
    import_module(f"pavecast.{name}")

build_app()
dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}}).dispose()
for name in _environment().list_templates(["j2"]):
    _environment().get_template(name)
gc.freeze()
