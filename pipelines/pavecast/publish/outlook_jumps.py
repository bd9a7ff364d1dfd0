"""Whether the network's outlook for the next few years has moved by more than a refresh explains.

The warehouse shows the new tables under their own names, and the current release's as `old_*`.
"""

from collections.abc import Iterator

from pavecast.base.warehouse import Warehouse

YEARS_COMPARED = 5


def outlook_jumps(db: Warehouse, max_points: float) -> Iterator[str]:
    """More is allowed for several new years at once, and for a network of few sections."""
    jumps = db.execute(
        """
        WITH shares AS (
            SELECT
                measure,
                year,
                unnest(['good', 'poor']) AS rating,
                unnest([old.good_pct, old.poor_pct]) AS before,
                unnest([new.good_pct, new.poor_pct]) AS after,
                least(old.sections, new.sections) AS sections
            FROM old_network_outlook AS old
            JOIN network_outlook AS new USING (measure, year, good_limit, poor_limit)
        ),
        starts AS (
            SELECT
                (SELECT min(year) FROM old_network_outlook) AS old_start,
                (SELECT min(year) FROM network_outlook) AS new_start
        )
        SELECT measure, year, rating, before, after FROM shares, starts
        WHERE year < new_start + $years
            AND abs(after - before)
                > $points * sqrt(greatest(new_start - old_start, 1)) + 100 / sqrt(sections)
        QUALIFY row_number() OVER (
            PARTITION BY measure ORDER BY abs(after - before) DESC, year, rating
        ) = 1
        ORDER BY measure
        """,
        {"years": YEARS_COMPARED, "points": max_points},
    )
    for measure, year, rating, before, after in jumps.fetchall():
        yield f"the share {rating} on {measure} in {year} went from {before:.0f}% to {after:.0f}%."
