"""Simulate a network: in memory, or as the files that its agency would export."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pavecast.base.errors import UsageError
from pavecast.simulate.ltpp import files as ltpp_files
from pavecast.simulate.ltpp import network as ltpp
from pavecast.simulate.ltpp.identifiers import MAX_SECTIONS
from pavecast.simulate.mto import files as mto_files
from pavecast.simulate.mto import network as mto
from pavecast.simulate.network import Network
from pavecast.simulate.settings import Kind, SimulationSettings
from pavecast.simulate.writer import Extract, Writer
from pavecast.simulate.wsdot import files as wsdot_files
from pavecast.simulate.wsdot import network as wsdot

LABEL, TRUTH, TRUE_CYCLES = "SIMULATED.txt", "truth.json", "true_cycles.feather"

# Sections drawn at once: a whole number of each kind's sites and routes.
CHUNK = 10_000

_USUAL = SimulationSettings()


@dataclass(frozen=True)
class _Simulator:
    draw: Callable[[np.random.Generator, range, SimulationSettings], Network]
    extracts: Callable[[np.random.Generator, Network, SimulationSettings], Iterator[Extract]]
    truth: Callable[[SimulationSettings], dict[str, Any]]
    own_settings: tuple[str, ...] = ()
    max_sections: int | None = None


_SIMULATORS = {
    "ltpp": _Simulator(ltpp.draw, ltpp_files.extracts, ltpp.truth, ("frailty",), MAX_SECTIONS),
    "wsdot": _Simulator(wsdot.draw, wsdot_files.extracts, wsdot.truth, ("design_noise",)),
    "mto": _Simulator(mto.draw, mto_files.extracts, mto.truth),
}


def true_parameters(kind: Kind, settings: SimulationSettings = _USUAL) -> dict[str, Any]:
    """By model: the true parameters, and the formula that recovers them."""
    return _SIMULATORS[kind].truth(settings)


def draw_network(
    kind: Kind, sections: int, seed: int, settings: SimulationSettings = _USUAL
) -> Network:
    """The network that `simulate` writes, as frames."""
    _check(kind, sections, seed, settings)
    chunks = [chunk for _, chunk in _chunks(kind, sections, seed, settings)]
    tables = {
        name: pd.concat([chunk.tables[name] for chunk in chunks], ignore_index=True)
        for name in chunks[0].tables
    }
    cycles = pd.concat([chunk.cycles for chunk in chunks], ignore_index=True)
    return Network(tables, cycles, chunks[0].survey_precision)


def simulate(
    kind: Kind,
    folder: Path,
    sections: int,
    seed: int,
    settings: SimulationSettings = _USUAL,
    progress: Callable[[int], None] | None = None,
) -> dict[str, Any]:
    """Write the extracts, their label and their truth, and return what `truth.json` holds.

    `progress` is told the number of sections in each chunk, once it is written.
    """
    _check(kind, sections, seed, settings)
    _clear(folder)

    # The label comes first and the truth last: a folder with no truth was left unfinished.
    written = [TRUTH]
    _label(folder, kind, written)
    with Writer(folder) as writer:
        for rng, chunk in _chunks(kind, sections, seed, settings):
            extracts = _SIMULATORS[kind].extracts(rng, chunk, settings)
            for extract in chain(extracts, [Extract(TRUE_CYCLES, chunk.cycles)]):
                if extract.name not in written:
                    written.append(extract.name)
                    _label(folder, kind, written)
                writer.append(extract)
            if progress:
                progress(len(chunk.tables["sections"]))

    truth = {
        "simulated": True,
        "layout": kind,
        "sections": sections,
        "seed": seed,
        "settings": settings.model_dump(),
        "models": true_parameters(kind, settings),
    }
    (folder / TRUTH).write_text(json.dumps(truth, indent=2) + "\n", encoding="utf-8")
    return truth


def _check(kind: str, sections: int, seed: int, settings: SimulationSettings) -> None:
    if kind not in _SIMULATORS:
        raise UsageError(f"There is no simulator for '{kind}'. Use {', '.join(_SIMULATORS)}.")
    if sections < 1 or seed < 0:
        raise UsageError("A simulation needs at least 1 section, and a seed of 0 or more.")

    for other, simulator in _SIMULATORS.items():
        for name in simulator.own_settings:
            if other != kind and getattr(settings, name):
                raise UsageError(f"Only the {other} layout has {name}; leave it out for {kind}.")

    limit = _SIMULATORS[kind].max_sections
    if limit and sections > limit:
        raise UsageError(f"The {kind} layout's identifiers allow at most {limit:,} sections.")


def _chunks(
    kind: Kind, sections: int, seed: int, settings: SimulationSettings
) -> Iterator[tuple[np.random.Generator, Network]]:
    for first in range(0, sections, CHUNK):
        rng = np.random.default_rng([seed, first])
        numbers = range(first, min(first + CHUNK, sections))
        yield rng, _SIMULATORS[kind].draw(rng, numbers, settings)


def _label(folder: Path, kind: Kind, names: list[str]) -> None:
    lines = [
        f"SIMULATED DATA in the {kind} layout, made by `pavecast simulate`. No real road is in it.",
        f"{TRUTH} holds the true parameters, and {TRUE_CYCLES} what really happened.",
        "Simulating into this folder again replaces these files:",
        *(f"  {name}" for name in sorted(names)),
    ]
    (folder / LABEL).write_text("\n".join(lines) + "\n", encoding="utf-8")


def _clear(folder: Path) -> None:
    """Remove an earlier simulation. Any other file may be real, and must not be mixed in."""
    if folder.exists() and not folder.is_dir():
        raise UsageError(f"{folder} is a file. Name a new or empty folder to simulate into.")
    folder.mkdir(parents=True, exist_ok=True)

    label = folder / LABEL
    lines = label.read_text(encoding="utf-8").splitlines() if label.is_file() else []
    simulated = {LABEL, *(line.strip() for line in lines)}
    present = [path for path in sorted(folder.iterdir()) if not path.name.startswith(".")]
    if others := [path.name for path in present if path.name not in simulated]:
        raise UsageError(
            f"{folder} holds {others[0]}, which is not from a simulation. "
            "Name a new or empty folder, so that real and simulated data do not mix."
        )
    for path in present:
        path.unlink()
