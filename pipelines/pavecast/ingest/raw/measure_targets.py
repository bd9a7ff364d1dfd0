"""The survey columns that need other targets than their names alone would give them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pavecast.ingest.raw.cells import SOUND, Evaluator
from pavecast.ingest.raw.conventions import Contents
from pavecast.ingest.raw.targets import Target, further_type
from pavecast_contracts.layouts import built_in
from pavecast_contracts.measures import GIVE_WAY, Measure

Lookups = Mapping[str, pa.Table]


def measure_targets(
    targets: Mapping[str, Target], contents: Sequence[Contents], lookups: Lookups
) -> dict[str, Target]:
    """For declared measures, models' indices, and an agency's own columns under our names."""
    source = contents[0].source
    shipped = built_in(source.layout).tables.get("surveys", [])
    certain = {*source.measures, *(name for entry in shipped for name in entry.columns)}

    changed = {
        name: _ours_or_theirs(name, targets[name], contents, lookups)
        for name in GIVE_WAY
        if name in targets and name not in certain
    }

    # An index has few distinct values, among which a few words would pass for many.
    for name in source.indices().keys() - source.measures.keys():
        if changed.get(name, targets.get(name)) == Target("VARCHAR"):
            numbers, words = _read(name, contents, lookups)
            if len(numbers) > len(words):
                changed[name] = Target("DOUBLE")

    for name, measure in source.declared_measures().items():
        if name in targets:
            changed[name] = _target_of(measure)
    return changed


def _target_of(measure: Measure) -> Target:
    if measure.in_words:
        return Target("DOUBLE", limits=measure.limits, words=measure.classes)
    numbers = tuple(number for _, number in measure.classes)
    return Target("DOUBLE", measure.unit, measure.limits, numbers=numbers)


def _ours_or_theirs(
    name: str, ours: Target, contents: Sequence[Contents], lookups: Lookups
) -> Target:
    """Slips and codes for no value are few, or all alike; another scale's values are neither."""
    cases = [case for one in contents for case in one.feed.columns.get(name, ())]
    if any(case.unit and not case.per for case in cases):
        return ours
    if any(case.type not in (None, "number") or case.format for case in cases):
        return Target(further_type(name, contents))

    numbers, words = _read(name, contents, lookups)
    low, high = ours.limits or (-np.inf, np.inf)
    misfits = [*numbers[numbers > high].tolist(), *words]
    cells = len(numbers) + len(words)

    is_varied = len(set(misfits)) >= 3 and len(misfits) > 0.05 * cells
    if is_varied or 2 * (len(misfits) + np.sum(numbers < low)) > cells:
        return Target(further_type(name, contents))
    if any(case.per and case.scale == 100 for case in cases):
        return replace(ours, unit=None)  # the mapping makes its own percentage
    return ours


def _read(
    name: str, contents: Sequence[Contents], lookups: Lookups
) -> tuple[np.ndarray, list[str]]:
    """A column's cells that are numbers, and those that are something else."""
    numbers, words = [np.empty(0)], []
    for one in contents:
        entry, cases = one.feed.entry, one.feed.columns.get(name, [])
        for batch in one.batches if cases else ():
            for year in one.feed.wide() or [None]:
                evaluator = Evaluator(one, batch, lookups, year)
                values = evaluator.column(cases, Target("DOUBLE"))
                rows = (batch.broken == batch.not_data) & evaluator.meets(entry.where)
                if entry.skip:
                    rows &= ~evaluator.meets(entry.skip)

                numbers.append(values.data.filter(pa.array(rows)).drop_null().to_numpy())
                faults = values.faults[rows & (values.faults != SOUND)]
                words += [evaluator.faults[position].value for position in faults.tolist()]
    return np.concatenate(numbers), words
