"""Name the terms that the data cannot tell apart, and choose those that it can support."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pavecast_models.errors import FitError, TooLittleDataError
from pavecast_models.formula.design import build_design
from pavecast_models.formula.syntax import formula_variables

# A column is collinear when the earlier ones leave less than this share of its variance.
_COLLINEAR = 1e-10
_NEARLY_COLLINEAR = 1e-4


@dataclass(frozen=True)
class Selection:
    """The candidate terms that were kept, and why each of the others was not."""

    terms: tuple[str, ...]
    left_out: dict[str, str]

    @property
    def formula(self) -> str:
        return " + ".join(self.terms) or "1"


def check_terms(matrix: np.ndarray, terms: Sequence[str]) -> None:
    """Raise a FitError that names each constant or collinear column."""
    rows, count = matrix.shape
    if rows < count:
        raise TooLittleDataError(f"{rows} rows are too few for {count} terms.")

    columns = matrix.T
    lowest, highest = columns.min(axis=1), columns.max(axis=1)
    constant = highest - lowest <= 1e-13 * np.abs(highest)
    if "Intercept" in terms:
        kept = [position for position, term in enumerate(terms) if term != "Intercept"]
        columns = columns[kept]
        columns -= columns.mean(axis=1, keepdims=True)
        columns[constant[kept]] = 0.0
        terms = [terms[position] for position in kept]
    check_gram(columns @ columns.T, terms)


def check_gram(gram: np.ndarray, terms: Sequence[str]) -> None:
    """As `check_terms`, from the columns' cross-products or an information matrix."""
    faults = [
        f"`{terms[position]}` {fault}" for position, fault in _faults(gram, terms, _COLLINEAR)
    ]
    if faults:
        raise FitError(f"{'; '.join(faults)}. Leave such terms out of the formula.")


def _faults(gram: np.ndarray, terms: Sequence[str], limit: float) -> Iterator[tuple[int, str]]:
    """Sweep out the columns in order, so that the later of two collinear terms is blamed."""
    size = np.sqrt(np.maximum(np.diag(gram), 0))
    size[size == 0] = np.inf
    correlation = gram / np.outer(size, size)
    remainder = correlation.copy()

    kept: list[int] = []
    for position in range(len(terms)):
        if np.isinf(size[position]):
            yield position, "is constant"
        elif remainder[position, position] > limit:
            pivot = remainder[position] / np.sqrt(remainder[position, position])
            remainder -= np.outer(pivot, pivot)
            kept.append(position)
        else:
            weights = np.linalg.solve(correlation[np.ix_(kept, kept)], correlation[kept, position])
            partners = [terms[kept[index]] for index in np.flatnonzero(np.abs(weights) > 1e-3)]
            yield position, f"is collinear with {', '.join(f'`{name}`' for name in partners)}"


def usable_terms(
    frame: pd.DataFrame,
    candidates: Iterable[str],
    min_known: float = 0.5,
    min_rows: int = 5,
    max_columns: int | None = None,
) -> Selection:
    """Keep the candidates that the frame supports, the earlier ones first.

    A candidate's columns must exist, and be known in `min_known` of the rows unless it is a
    `missing()` flag. It must vary in `min_rows` rows, and add something to those before it.
    """
    kept: list[str] = []
    left_out: dict[str, str] = {}
    names: list[str] = []
    columns = np.empty((0, len(frame)))

    for candidate in candidates:
        try:
            new_names, block = _columns_of(frame, candidate, min_known, min_rows)
            if max_columns is not None and len(names) + len(new_names) > max_columns:
                raise FitError("there are too few data for another term")

            widened = np.vstack([columns, block - block.mean(axis=1, keepdims=True)])
            for _, fault in _faults(widened @ widened.T, names + new_names, _NEARLY_COLLINEAR):
                raise FitError(f"it {fault}")
        except FitError as error:
            left_out[candidate] = str(error)
        else:
            kept.append(candidate)
            names, columns = names + new_names, widened
    return Selection(tuple(kept), left_out)


def _columns_of(
    frame: pd.DataFrame, candidate: str, min_known: float, min_rows: int
) -> tuple[list[str], np.ndarray]:
    for name in formula_variables(candidate):
        known = frame[name].notna().mean() if name in frame and len(frame) else 0.0
        if known == 0:
            raise FitError(f"there is no {name}")
        if known < min_known and not candidate.startswith("missing("):
            raise FitError(f"{name} is known in only {known:.0%} of rows")

    try:
        design = build_design(frame, candidate, intercept=False)
    except FitError as error:
        raise FitError(str(error).partition(". ")[0].rstrip(".")) from None

    block = design.matrix(frame).T
    for term, column in zip(design.terms, block, strict=True):
        varying = min(np.count_nonzero(column != end) for end in (column.min(), column.max()))
        if varying == 0:
            raise FitError("it is constant")
        if varying < min_rows:
            raise FitError(f"{term} varies in only {varying} rows")
    return list(design.terms), block
