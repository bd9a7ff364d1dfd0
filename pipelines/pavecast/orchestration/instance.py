"""The project's lasting Dagster instance, which keeps its run history and sensor cursors."""

from pathlib import Path

from pavecast.base.durable import replace_text

_CONFIG = """\
# Dagster's settings for this project. pavecast writes this file only when it is missing.
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 1
python_logs:
  managed_python_loggers: [pavecast]
  python_log_level: INFO
"""


def dagster_home(project: Path) -> Path:
    home = project / ".dagster"
    if not (home / "dagster.yaml").exists():
        replace_text(home / "dagster.yaml", _CONFIG)
    return home
