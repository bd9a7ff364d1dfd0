"""`pavecast.toml`. Each stage below this layer declares its own part."""

from pavecast.settings.project import (
    NETWORK_NAME,
    SETTINGS_FILE,
    SETTINGS_FORMAT,
    Network,
    Project,
    Settings,
    load_settings,
)

__all__ = [
    "NETWORK_NAME",
    "SETTINGS_FILE",
    "SETTINGS_FORMAT",
    "Network",
    "Project",
    "Settings",
    "load_settings",
]
