"""Apply the mapping's language of conditions to roads: to their columns, and to their forecasts."""

from __future__ import annotations

import difflib
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from pavecast.base.errors import UsageError
from pavecast.ingest.raw.codes import code_key, satisfies
from pavecast.models.levels.surfaces import from_wear
from pavecast.plan.roads import Roads
from pavecast_contracts.mapping import Condition, Conditions
from pavecast_contracts.measures import Measure
from pavecast_models.programme.problem import Test

AGE = "age_yr"


@dataclass(frozen=True)
class Eligibility:
    allowed: np.ndarray  # by what no work changes
    wear_tests: dict[int, Test]
    age_test: Test | None


def eligibility(roads: Roads, when: Conditions, place: str) -> Eligibility:
    """A measure that is surveyed but not forecast is tested as it was last surveyed."""
    numbers = {level.measure.name: number for number, level in enumerate(roads.levels)}
    fixed = {name: each for name, each in when.items() if name not in (*numbers, AGE)}
    allowed, tests = meeting(roads, fixed, place), {}
    for name in when.keys() & numbers.keys():
        level = roads.levels[numbers[name]]
        allowed &= level.known
        tests[numbers[name]] = _of_wear(level.measure, when[name], f"{place}.{name}")

    age_test = _of_numbers(when[AGE], f"{place}.{AGE}") if AGE in when else None
    return Eligibility(allowed, tests, age_test)


def meeting(roads: Roads, when: Conditions, place: str) -> np.ndarray:
    """The sections whose columns meet every condition."""
    met = np.ones(len(roads), dtype=bool)
    for name, condition in when.items():
        if name not in roads.sections:
            close = difflib.get_close_matches(name, list(map(str, roads.sections)), 1)
            advice = f" Did you mean {close[0]}?" if close else ""
            raise UsageError(
                f"{place}.{name}: the sections have no such measure or column.{advice}"
            )

        if measure := roads.limits.measures.get(name):
            met &= _of_values(measure, condition, f"{place}.{name}")(roads.numbers(name))
        else:
            codes, values = pd.factorize(roads.sections[name])
            met &= _of_texts([*map(str, values), ""], condition)[codes]
    return met


def _of_texts(texts: list[str], condition: Condition) -> np.ndarray:
    return satisfies(pa.array(texts, pa.string()), condition, lambda text: ".")


def _of_numbers(condition: Condition, place: str) -> Test:
    if (condition.is_, condition.not_, condition.matches) != (None, None, None):
        raise UsageError(f"{place} is a number that changes. Test it with `min` and `max`.")

    low = -np.inf if condition.min is None else condition.min
    high = np.inf if condition.max is None else condition.max
    if low > high:
        raise UsageError(f"{place}: `min` is over `max`, so no road could meet it.")
    return lambda values: (values >= low) & (values <= high)


def _of_values(measure: Measure, condition: Condition, place: str) -> Test:
    """A forecast of classes counts as the nearest class."""
    if not measure.classes:
        return _of_numbers(condition, place)

    names, numbers = zip(*sorted(measure.classes, key=lambda each: each[1]), strict=True)
    for code in [*(condition.is_ or ()), *(condition.not_ or ())]:
        if code_key(code) not in map(code_key, names):
            raise UsageError(f"{place}: {code!r} is none of the classes: {', '.join(names)}.")

    in_range = _of_numbers(Condition(min=condition.min, max=condition.max), place)
    by_name = condition.model_copy(update={"min": None, "max": None})
    met = _of_texts(list(names), by_name) & in_range(np.array(numbers))
    between = (np.array(numbers[1:]) + numbers[:-1]) / 2
    return lambda values: met[np.searchsorted(between, values)] & np.isfinite(values)


def _of_wear(measure: Measure, condition: Condition, place: str) -> Test:
    test = _of_values(measure, condition, place)
    return lambda wear: test(from_wear(measure, wear))
