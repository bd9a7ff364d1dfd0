"""Projects on the public data, with their tables derived as a run derives them."""

import os
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from pavecast.base.warehouse import Warehouse
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.step import DERIVED
from pavecast.settings import SETTINGS_FILE, Network, load_settings

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("PAVECAST_DATA", ROOT.parent / "shared" / "data"))
FOLDERS = {"ltpp": "ltpp", "minnesota": "mndot", "ontario": "mto"}


@dataclass(frozen=True)
class Tables:
    """All the tables, and the same derived from inputs cut at `cutoff`."""

    db: Warehouse
    earlier: Warehouse
    cutoff: date
    network: Network


def public_project(name: str, folder: Path) -> Path:
    """Write the settings of `ltpp`, `minnesota` or `ontario`."""
    extracts = DATA / FOLDERS[name]
    if not extracts.is_dir():
        print(f"{name}: the files are not at {extracts}; PAVECAST_DATA says where they are")
        raise SystemExit(0)

    if name == "minnesota":
        text = (ROOT / "examples" / "minnesota.toml").read_text(encoding="utf-8")
    else:
        text = f'[networks.{name}]\nlayout = "{FOLDERS[name]}"\nextracts = "extracts"\n'
    text = text.replace('extracts = "extracts"', f"extracts = '{extracts}'")

    folder.mkdir(parents=True, exist_ok=True)
    (folder / SETTINGS_FILE).write_text(text, encoding="utf-8")
    return folder


def derived_tables(name: str, folder: Path | None = None) -> Tables:
    """Without a folder, the tables are kept in `build/` and reused while the code is the same."""
    project = load_settings(public_project(name, folder or ROOT / "build" / "benchmarks" / name))
    work = NetworkWork(project, name)
    folders = work.folders(work.begin())
    for step in ("inputs", "contracts", "cycles", "features", "earlier_years"):
        work.run(step)

    return Tables(
        db=Warehouse(*(folders[step] for step in DERIVED)),
        earlier=Warehouse(folders["earlier_years"]),
        cutoff=date.fromisoformat((folders["earlier_years"] / "cutoff.txt").read_text()),
        network=project.settings.networks[name],
    )
