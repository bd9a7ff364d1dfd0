"""Whether newly arrived values follow from each section's earlier ones.

Each value is paired with its section's previous value, unless work was recorded between them. A
year's new pairs are then held against the years that were already published, in three ways: their
level (another unit), their order among the sections (mixed-up identifiers), and which of two
columns is the larger (swapped columns). A year under respelled identifiers forms no pairs, and is
found by counting sections.

The warehouse shows the new tables under their own names, and the current release's as `old_*`.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from pavecast.base.warehouse import Warehouse, identifier, read_script
from pavecast.publish.restated import shared_numbers
from pavecast.settings.guard import GuardSettings
from pavecast_contracts.tables import SURVEYS, TRAFFIC, Table

SAMPLE_SECTIONS = 5_000
FEWEST_PAIRS = 10
STANDARD_ERRORS = 4
TRIM = 0.98

# Taken for a network that has no earlier pairs of its own.
UNKNOWN_YEARLY_GROWTH = 0.05
UNKNOWN_AGREEMENT = 0.4

# Cracking varies far more between sections than this, and keeps its order less well.
STEADY_VARIATION = 0.6

# Of two columns, the larger becomes the smaller in at most half of the sections by chance.
SWAPPED_SHARE = 0.6

# Until most sections have recurred in so many years running, new ones may be part of a rotation.
SETTLED_YEARS = 2


@dataclass(frozen=True)
class Pairs:
    """Frames with the same rows and columns: a value, and its section's previous one."""

    year: pd.Series
    before: pd.DataFrame
    after: pd.DataFrame
    years_apart: pd.DataFrame
    is_new: pd.DataFrame

    def trimmed(self, name: str, rows: pd.Index) -> tuple[pd.Series, pd.Series]:
        """Before and after, with the wildest values drawn in, lest they hide a shift."""
        before, after = self.before[name][rows], self.after[name][rows]
        return before.clip(upper=before.quantile(TRIM)), after.clip(upper=after.quantile(TRIM))

    def by_year(self, *columns: str) -> tuple[dict[int, pd.Index], list[pd.Index]]:
        """The rows that have a pair in each of the columns: new ones by year, and published."""
        names = list(columns)
        known = (self.before[names].notna() & self.after[names].notna()).all(axis="columns")
        is_new = self.is_new[names].any(axis="columns")

        def grouped(chosen: pd.Series) -> dict[int, pd.Index]:
            groups = self.year[chosen].groupby(self.year[chosen]).groups
            return {year: rows for year, rows in groups.items() if len(rows) >= FEWEST_PAIRS}

        return grouped(known & is_new), list(grouped(known & ~is_new).values())


def odd_new_years(
    db: Warehouse, measures: Collection[str], settings: GuardSettings
) -> Iterator[str]:
    if not settings.check_new_years:
        return

    yield from _respelled(db, settings.max_loss_share)

    columns = shared_numbers(db, "surveys")
    if pairs := _read_pairs(db, SURVEYS, "survey_date", columns):
        for name in (name for name in columns if name in measures):
            yield from _shifted(pairs, name, settings.max_year_shift)
            yield from _shuffled(pairs, name)
        varied = [name for name in columns if pairs.after[name].nunique() > 2]
        for first, second in combinations(varied, 2):
            yield from _swapped(pairs, first, second)

    if pairs := _read_pairs(db, TRAFFIC, "make_date(year, 7, 1)", ["esal", "aadt"]):
        for name in pairs.after:
            yield from _shifted(pairs, name, settings.max_year_shift)


def _respelled(db: Warehouse, least_share: float) -> Iterator[str]:
    """A few new roads that are surveyed ahead of the rest are under `least_share` of a year."""
    years = db.records(read_script(__package__, "respelled.sql"))
    for place, row in enumerate(years):
        record = [each for each in years[:place] if each["is_published"]][-SETTLED_YEARS:]
        if sum(each["recurring"] > each["sections"] / 2 for each in record) < SETTLED_YEARS:
            continue

        strangers, surveyed_again = row["strangers"], row["sections"] - row["strangers"]
        fewest = max(FEWEST_PAIRS, least_share * record[-1]["sections"])
        if strangers >= fewest and surveyed_again < min(strangers, row["known"] / 2):
            yield (
                f"{strangers:,} of the {row['sections']:,} sections surveyed in {row['year']} are "
                f"new, and {row['known'] - surveyed_again:,} of the {row['known']:,} earlier ones "
                "were not surveyed. Check the spelling of the section ids."
            )


def _read_pairs(db: Warehouse, table: Table, day: str, columns: list[str]) -> Pairs | None:
    if not columns or not db.count(f"old_{table.name}"):
        return None

    values = [f"{identifier(name)}::DOUBLE AS value_{place}" for place, name in enumerate(columns)]
    rows = db.run_script(
        __package__,
        "new_years.sql",
        table=table.name,
        day=day,
        keys=", ".join(table.key),
        values=", ".join(values),
        sample=str(SAMPLE_SECTIONS),
    ).df()
    if rows.empty:
        return None

    after = rows.filter(like="value_").set_axis(columns, axis="columns")

    def previous(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.groupby(rows["surface"]).ffill().groupby(rows["surface"]).shift()

    def beside_values(name: str) -> pd.DataFrame:
        return (after * 0).add(rows[name].astype(float), axis="index")

    time, is_new = beside_values("time_yr"), beside_values("is_new")
    return Pairs(
        rows["year"], previous(after), after, time - previous(time), is_new + previous(is_new) > 0
    )


def _growth(pairs: Pairs, name: str, rows: pd.Index) -> tuple[float, float] | None:
    """The log of the ratio of the means, and the years between them."""
    before, after = pairs.trimmed(name, rows)
    if (before > 0).sum() < FEWEST_PAIRS or before.mean() <= 0:
        return None
    ratio = max(after.mean() / before.mean(), 1e-9)
    return float(np.log(ratio)), float(pairs.years_apart[name][rows].mean())


def _shifted(pairs: Pairs, name: str, max_shift: float) -> Iterator[str]:
    new, published = pairs.by_year(name)
    history = np.array([found for rows in published if (found := _growth(pairs, name, rows))])
    yearly, scatter = 0.0, 0.0
    if len(history) >= 2:
        growth, gap = history[:, 0], np.maximum(history[:, 1], 1)
        yearly = float(np.median(growth / gap))
        scatter = float(np.median(np.abs(growth - yearly * gap) / np.sqrt(gap)))

    for year, rows in new.items():
        if (found := _growth(pairs, name, rows)) is None:
            continue
        before, after = pairs.trimmed(name, rows)
        ratio, years = found

        # A measure that differs widely between sections, or between years, may move further.
        allowed = max(
            np.log1p(max_shift), before.std() / before.mean() / 2, 5 * scatter * np.sqrt(years)
        )
        allowed += UNKNOWN_YEARLY_GROWTH * years * (len(history) < 2)

        # Anything from no change to the usual one is expected, as repaving may offset the wear.
        least, most = sorted((0, yearly * years))
        expected = min(max(ratio, least), most)
        surprise = after - before * np.exp(expected)
        if (
            abs(ratio - expected) > allowed
            and abs(surprise.mean()) > STANDARD_ERRORS * surprise.sem()
        ):
            yield (
                f"{name} of {year} is {after.mean() / before.mean():.3g} times what the same "
                f"sections had before ({after.mean():,.4g} against {before.mean():,.4g}). "
                "Check its unit."
            )


def _agreement(pairs: Pairs, name: str, rows: pd.Index) -> float | None:
    """Spearman's correlation between the sections' values and their previous ones."""
    before, after = pairs.before[name][rows].rank(), pairs.after[name][rows].rank()
    if before.nunique() < 2 or after.nunique() < 2:
        return None
    return float(np.clip(before.corr(after), -0.99, 0.99))


def _shuffled(pairs: Pairs, name: str) -> Iterator[str]:
    new, published = pairs.by_year(name)
    history = [found for rows in published if (found := _agreement(pairs, name, rows)) is not None]

    for year, rows in new.items():
        before, _ = pairs.trimmed(name, rows)
        is_steady = before.std() < STEADY_VARIATION * before.mean()
        usual = float(np.median(history)) if history else UNKNOWN_AGREEMENT * is_steady
        found = _agreement(pairs, name, rows)
        least = usual / 2 if is_steady else usual / 4
        if found is None or usual < UNKNOWN_AGREEMENT or found > least:
            continue

        # Fisher's transformation of a correlation has the variance 1 / (n - 3).
        if (np.arctanh(usual) - np.arctanh(found)) * np.sqrt(len(rows) - 3) > STANDARD_ERRORS:
            yield (
                f"{name} of {year} does not follow each section's previous value: their rank "
                f"correlation is {found:.2f}, where {usual:.2f} is usual. Check the section ids."
            )


def _reversals(pairs: Pairs, first: str, second: str, rows: pd.Index) -> pd.Series:
    """Whether the larger of the two has become the smaller, where they differ at both dates."""
    before = pairs.before[first][rows] - pairs.before[second][rows]
    after = pairs.after[first][rows] - pairs.after[second][rows]
    signs = np.sign(before) * np.sign(after)
    return signs[signs != 0] < 0


def _swapped(pairs: Pairs, first: str, second: str) -> Iterator[str]:
    new, published = pairs.by_year(first, second)
    for year, rows in new.items():
        flips = _reversals(pairs, first, second, rows)
        by_chance = 0.5 + STANDARD_ERRORS * 0.5 / np.sqrt(max(len(flips), 1))
        if not flips.mean() > max(SWAPPED_SHARE, by_chance):
            continue
        if not any(_reversals(pairs, first, second, old).mean() > 0.5 for old in published):
            yield (
                f"{first} and {second} of {year} look swapped: the larger has become the smaller "
                f"in {flips.mean():.0%} of the sections."
            )
