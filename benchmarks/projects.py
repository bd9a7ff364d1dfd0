"""Projects on the public data, with their tables derived as a run derives them."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from pavecast.backtest.trials import Trial, write_trials
from pavecast.base.warehouse import Warehouse
from pavecast.orchestration.cache import NetworkWork
from pavecast.orchestration.step import DERIVED
from pavecast.settings import SETTINGS_FILE, Network, load_settings

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("PAVECAST_DATA", ROOT.parent / "shared" / "data"))
BUILT = ROOT / "build" / "benchmarks"
FOLDERS = {"ltpp": "ltpp", "minnesota": "mndot", "ontario": "mto"}
_SCRATCH = tempfile.TemporaryDirectory()

MINNESOTA_PROGRAMME = """
[networks.minnesota.programme]
years = 10
budget = 250_000_000
example_costs = true
target = { poor_pct = 5 }

[networks.minnesota.treatments.chip_seal]
work_type = "surface_treatment"
cost_per_km = 25_000
when.iri_m_km = { max = 1.8 }
when.pavement_type = ["asphalt", "composite"]
effects.rqi = { improve_by = 0 }

[networks.minnesota.treatments.patching]
work_type = "maintenance"
cost_per_km = 15_000
when.sr = { max = 3.0 }
effects.rqi = { improve_by = 0.1, lasts_yr = 4 }

[networks.minnesota.treatments.mill_and_overlay]
work_type = "overlay"
thickness_mm = 50
cost_per_km = 180_000
min_gap_yr = 8
when.iri_m_km = { min = 1.6 }

[networks.minnesota.treatments.reconstruction]
work_type = "construction"
cost_per_km = 700_000
when.iri_m_km = { min = 2.7 }
"""


@dataclass(frozen=True)
class Tables:
    """A network's input and derived tables."""

    db: Warehouse
    network: Network

    def trials(self, cutoff_years: list[int] | None = None) -> list[Trial]:
        """Unseen sites, then these cut-offs or the default ones."""
        validation = self.network.validation.model_copy(update={"cutoff_years": cutoff_years})
        folder = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
        return write_trials(self.db, self.network.rules, validation, folder)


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


def planned_minnesota(folder: Path) -> Path:
    """Write Minnesota's settings, with a ten-year programme at example costs."""
    public_project("minnesota", folder)
    with (folder / SETTINGS_FILE).open("a", encoding="utf-8") as settings:
        settings.write(MINNESOTA_PROGRAMME)
    return folder


def derived_tables(name: str) -> Tables:
    """The tables are kept in `BUILT`, and reused while the code is the same."""
    return tables_of(public_project(name, BUILT / name))


def tables_of(folder: Path) -> Tables:
    """Those of a project's only network."""
    project = load_settings(folder)
    [(name, network)] = project.settings.networks.items()
    work = NetworkWork(project, name)
    folders = work.folders(work.begin())
    for step in ("inputs", "contracts", "cycles", "features"):
        work.run(step)
    return Tables(Warehouse(*(folders[step] for step in DERIVED)), network)
