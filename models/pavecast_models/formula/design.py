"""A design: a formula with all that it learned from the training rows, in a form JSON can hold."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, replace
from itertools import product as combinations
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from pavecast_models.errors import FitError, FormulaError, TooLittleDataError
from pavecast_models.formula.columns import Text, as_numbers, as_text, get_column, holds_text, label
from pavecast_models.formula.evaluate import Evaluator, Values
from pavecast_models.formula.spline import natural_spline, place_knots
from pavecast_models.formula.syntax import factor_variables, parse_factor, parse_terms

MAX_LEVELS = 200
MAX_COLUMNS = 1000


@dataclass(frozen=True)
class Design:
    """Turns rows into the columns that a model was fitted on.

    Beyond its training range a number is used as it is, and a spline goes on in a straight line.
    An unseen level counts as the training rows' mix of levels. `outside` flags all of these.
    """

    formula: str
    intercept: bool
    reference_coded: bool  # whether the model has a constant, be it only in a baseline hazard
    products: list[list[str]]  # each term's factors
    ranges: dict[str, list[float]]  # lowest and highest of each column of numbers
    texts: list[str]  # the columns that are read as text
    levels: dict[str, list[str]]  # by factor, the reference first
    shares: dict[str, list[float]]  # of those levels in the training rows
    knots: dict[str, list[float]]
    constants: dict[str, float]  # medians, means and deviations

    @property
    def factors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(factor for product in self.products for factor in product))

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns that are read from a frame."""
        return factor_variables(self.factors)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the matrix's columns."""
        names = tuple(name for group in self.groups.values() for name in group)
        return ("Intercept", *names) if self.intercept else names

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """The names of the matrix's columns, under the formula's term that gives them."""
        return {
            ":".join(factor for factor, _ in coding): tuple(
                ":".join(parts) for parts in combinations(*(self._names(*part) for part in coding))
            )
            for coding in self._codings()
        }

    def matrix(self, frame: pd.DataFrame, response: np.ndarray | None = None) -> np.ndarray:
        """A new array with a row for each of the frame's and a column for each of `terms`.

        A `response` becomes one more column.
        """
        evaluator = self._evaluator(frame)
        values = {factor: _factor_values(factor, evaluator, frame) for factor in self.factors}

        columns = np.empty((len(self.terms) + (response is not None), len(frame)))
        if response is not None:
            columns[-1] = response
        position = int(self.intercept)
        columns[:position] = 1.0
        for coding in self._codings():
            blocks = [self._block(factor, full, values[factor]) for factor, full in coding]
            for first, *others in combinations(*blocks):
                columns[position] = first
                for other in others:
                    columns[position] *= other
                position += 1
        return columns.T

    def outside(self, frame: pd.DataFrame) -> np.ndarray:
        """Whether each row has a number beyond the training range, or an unseen level."""
        evaluator = self._evaluator(frame)
        flags = np.zeros(len(frame), dtype=bool)
        for name, (lowest, highest) in self.ranges.items():
            values = evaluator.numbers(ast.Name(name))
            flags |= (values < lowest) | (values > highest)

        for factor, levels in self.levels.items():
            text = _as_levels(evaluator.values(_operand(factor)))
            flags |= text.lookup([level not in levels for level in text.labels], False)
        return flags

    def with_blanks(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Another agency's equation may read columns that these rows lack: they are blank."""
        return rows.assign(**{name: np.nan for name in self.variables if name not in rows})

    def complete(self, frame: pd.DataFrame) -> np.ndarray:
        """Whether `matrix` would accept each row."""
        return _complete(self.factors, self._evaluator(frame))

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "terms": list(self.terms)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Design:
        """Read what `to_dict` wrote. Every factor is checked again, as a file may be anyone's."""
        try:
            design = cls(**{key: deepcopy(stored[key]) for key in cls.__dataclass_fields__})
            for factor in design.factors:
                parse_factor(factor)
            agrees = design._width() <= MAX_COLUMNS and list(design.terms) == list(stored["terms"])
        except (KeyError, TypeError, AttributeError) as error:
            raise FormulaError(f"The stored design is damaged: {error!r}.") from None

        if not agrees:
            raise FormulaError("The stored design is damaged: its terms and factors disagree.")
        return design

    def _evaluator(self, frame: pd.DataFrame, learn: bool = False) -> Evaluator:
        columns: dict[str, Values] = {
            name: (as_text if name in self.texts else as_numbers)(get_column(frame, name))
            for name in self.variables
        }
        return Evaluator(columns, len(frame), self.constants, learn)

    def _codings(self) -> Iterator[list[tuple[str, bool]]]:
        """Each term's factors, and whether each keeps a column for its reference level.

        As in R, a factor drops that column when the rest of its term is in the model too.
        """
        present = {frozenset(product) for product in self.products}
        if self.reference_coded:
            present.add(frozenset())

        for product in self.products:
            coding = [(factor, frozenset(product) - {factor} not in present) for factor in product]
            if len(product) == 1 and product[0] in self.levels:
                present.add(frozenset())
            yield coding

    def _width(self) -> int:
        return sum(prod(len(self._names(*part)) for part in coding) for coding in self._codings())

    def _names(self, factor: str, full: bool) -> list[str]:
        if factor in self.knots:
            return [f"{factor}[{knot}]" for knot in range(1, len(self.knots[factor]))]
        if factor not in self.levels:
            return [factor.strip("`") if factor.count("`") == 2 and factor[0] == "`" else factor]
        if full:
            return [f"{factor}[{level}]" for level in self.levels[factor]]
        return [f"{factor}[T.{level}]" for level in self.levels[factor][1:]]

    def _block(self, factor: str, full: bool, values: Values) -> np.ndarray:
        """A factor's columns, as rows."""
        if factor in self.levels:
            text, levels = _as_levels(values), self.levels[factor]
            table = np.column_stack([np.eye(len(levels)), self.shares[factor]])
            known = {level: position for position, level in enumerate(levels)}
            positions = text.lookup([known.get(level, -1) for level in text.labels], -1)
            return table[0 if full else 1 :, positions]

        if isinstance(values, Text):
            raise FormulaError(f"The stored design lacks the levels of `{factor}`.")
        return natural_spline(values, self.knots[factor]) if factor in self.knots else values[None]


def build_design(frame: pd.DataFrame, formula: str, intercept: bool = True) -> Design:
    """Learn a formula's levels, knots, centres and ranges from the training rows.

    With `intercept=False` the constant's column is left out but categories keep their reference
    level, as a Cox model needs. `0 +` or `- 1` in the formula gives a column for every level.
    """
    design, evaluator = _untrained(frame, formula, intercept)
    if not len(frame):
        raise TooLittleDataError("There are no rows to fit.")

    levels, shares, knots = {}, {}, {}
    for factor in design.factors:
        values = _factor_values(factor, evaluator, frame)
        function, setting = _outer_call(factor)
        if function == "ns":
            knots[factor] = place_knots(evaluator.numbers(_operand(factor)), setting)
            if len(knots[factor]) < 2:
                raise FitError(f"`{factor}` is constant. Leave it out of the formula.")
        elif function == "C" or isinstance(values, Text):
            levels[factor], shares[factor] = _count_levels(factor, values, setting)

    ranges = {
        name: _range(values)
        for name, values in evaluator.columns.items()
        if not isinstance(values, Text)
    }
    ranges = {name: limits for name, limits in ranges.items() if limits}
    design = replace(design, ranges=ranges, levels=levels, shares=shares, knots=knots)
    if design._width() > MAX_COLUMNS:
        raise FormulaError(f"The formula gives more than {MAX_COLUMNS} columns. Simplify it.")
    return design


def complete_rows(frame: pd.DataFrame, formula: str) -> np.ndarray:
    """Whether each row gives every term of the formula a finite value."""
    design, evaluator = _untrained(frame, formula, intercept=True)
    return _complete(design.factors, evaluator) if len(frame) else np.zeros(0, dtype=bool)


def _untrained(frame: pd.DataFrame, formula: str, intercept: bool) -> tuple[Design, Evaluator]:
    parsed = parse_terms(formula)
    variables = factor_variables(factor for product in parsed.products for factor in product)
    design = Design(
        formula=formula,
        intercept=intercept and parsed.intercept,
        reference_coded=parsed.intercept or not intercept,
        products=[list(product) for product in parsed.products],
        ranges={},
        texts=[name for name in variables if holds_text(get_column(frame, name))],
        levels={},
        shares={},
        knots={},
        constants={},
    )
    return design, design._evaluator(frame, learn=True)


def _outer_call(factor: str) -> tuple[str | None, Any]:
    """`C` or `ns` with its second argument, where the factor is a call of either."""
    match parse_factor(factor):
        case ast.Call(func=ast.Name(id="C" | "ns" as name), args=[_, *settings]):
            return name, ast.literal_eval(settings[0]) if settings else None
    return None, None


def _operand(factor: str) -> ast.expr:
    tree = parse_factor(factor)
    return tree.args[0] if isinstance(tree, ast.Call) and _outer_call(factor)[0] else tree


def _usable(values: Values) -> np.ndarray:
    return values.codes >= 0 if isinstance(values, Text) else np.isfinite(values)


def _complete(factors: tuple[str, ...], evaluator: Evaluator) -> np.ndarray:
    complete = np.ones(evaluator.rows, dtype=bool)
    for factor in factors:
        complete &= _usable(evaluator.values(_operand(factor)))
    return complete


def _factor_values(factor: str, evaluator: Evaluator, frame: pd.DataFrame) -> Values:
    values = evaluator.values(_operand(factor))
    usable = _usable(values)
    if not usable.all():
        raise FitError(
            f"`{factor}` is missing or not finite in {np.count_nonzero(~usable)} of {len(frame)} "
            f"rows, first at row {frame.index[np.argmin(usable)]}. Supply the values, leave those "
            "rows out, or wrap the column in fill(); for the log of a zero, use log1p()."
        )
    return values


def _as_levels(values: Values) -> Text:
    return values if isinstance(values, Text) else as_text(values)


def _count_levels(factor: str, values: Values, reference: Any) -> tuple[list[str], list[float]]:
    text = _as_levels(values)
    counts: dict[str, int] = {}
    for level, count in zip(text.labels, np.bincount(text.codes), strict=False):
        if count:
            counts[level] = counts.get(level, 0) + int(count)

    levels = sorted(counts) if isinstance(values, Text) else sorted(counts, key=float)
    if len(levels) < 2:
        raise FitError(f"`{factor}` is constant: always {levels[0]!r}. Leave it out.")
    if len(levels) > MAX_LEVELS:
        raise FitError(
            f"`{factor}` has {len(levels)} levels, and {MAX_LEVELS} is the most allowed. "
            "If it holds numbers, look for the cell that made it text."
        )
    if reference is not None:
        if label(reference) not in counts:
            raise FitError(f"`{factor}` has no level {reference!r}, only {', '.join(levels)}.")
        levels.sort(key=lambda level: level != label(reference))
    return levels, [counts[level] / len(text.codes) for level in levels]


def _range(values: np.ndarray) -> list[float]:
    """The lowest and highest finite value; nothing where there is none."""
    limits = [float(values.min()), float(values.max())]
    if np.isfinite(limits).all():
        return limits

    known = values[np.isfinite(values)]
    return _range(known) if len(known) else []
