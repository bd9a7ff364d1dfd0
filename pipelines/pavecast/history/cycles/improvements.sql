-- Improvements beyond noise that no job between the two surveys explains.

CREATE OR REPLACE TEMP TABLE _improvements AS
WITH sudden AS MATERIALIZED (
    SELECT _gains.*
    FROM _gains
    ANTI JOIN _jobs
        ON _jobs.section_no = _gains.section_no AND job_date < to_date AND finished_date >= from_date
    WHERE beyond_noise AND looks_new
),

-- The road must have been worse at the survey before last too, or the last was a spike; and it
-- must still be better at the next, or this was a blip. Where surveys are frequent the same goes
-- for all of those within 20 months, or the seasons would start cycles.
unexplained AS MATERIALIZED (
    SELECT
        sudden.section_no, sudden.signal_no, sudden.from_date, sudden.to_date, score, is_large,
        is_renewal,
        -- NULL at the last survey, where it is not yet known.
        max(near.level_after) FILTER (near.from_date >= sudden.to_date) <= mended_to AS lasts
    FROM sudden
    JOIN _changes AS near
        ON near.section_no = sudden.section_no
        AND near.signal_no = sudden.signal_no
        AND CASE
            WHEN near.to_date = sudden.from_date OR near.from_date = sudden.to_date THEN true
            ELSE near.from_date >= sudden.from_date - 600
                AND near.to_date <= sudden.to_date + 600
        END
    GROUP BY
        sudden.section_no, sudden.signal_no, sudden.from_date, sudden.to_date, score, is_large,
        is_renewal, worn_from, mended_to
    HAVING coalesce(min(near.level_before) FILTER (near.to_date <= sudden.from_date) >= worn_from, true)
),

-- Whether an improvement at a section's last survey will last is not yet known. It is believed
-- where at least four in five like it, at the training sites, did. A rating that returns from worn
-- to nearly new is believed unless most like it did not.
track_record AS (
    SELECT
        signal_no,
        count(lasts) >= 20 AND count(*) FILTER (lasts) >= 0.8 * count(lasts) AS is_trusted,
        count(lasts) FILTER (is_renewal) >= 10 AND avg(lasts::INTEGER) FILTER (is_renewal) < 0.5
            AS renewals_fade
    FROM unexplained
    JOIN _sections USING (section_no)
    WHERE NOT held_out AND is_large
    GROUP BY signal_no
),

candidates AS MATERIALIZED (
    SELECT
        unexplained.*,
        coalesce(lasts, is_trusted IS true OR (is_renewal AND renewals_fade IS NOT true)) AS believed
    FROM unexplained
    LEFT JOIN track_record USING (signal_no)
    WHERE lasts IS NOT false
),

-- Measures that are surveyed on different days bracket one event differently. Take the narrowest
-- bracket, and narrow it further by those that overlap it.
narrowest AS (
    SELECT own.section_no, own.from_date, own.to_date
    FROM candidates AS own
    ANTI JOIN candidates AS other
        ON other.section_no = own.section_no
        AND other.from_date < own.to_date AND other.to_date > own.from_date
        AND (other.to_date - other.from_date, other.from_date)
            < (own.to_date - own.from_date, own.from_date)
    GROUP BY ALL
),

merged AS (
    SELECT
        own.*,
        max(other.from_date) AS common_from,
        min(other.to_date) AS common_to,
        max(other.score) AS score,
        count(DISTINCT signal_no) AS signals,
        count(DISTINCT signal_no) FILTER (other.is_large) AS large_signals,
        bit_or(1::BIGINT << signal_no) AS signal_bits,
        bool_or(believed) AS believed,
        coalesce(bool_or(lasts), false) AS confirmed
    FROM narrowest AS own
    JOIN candidates AS other
        ON other.section_no = own.section_no
        AND other.from_date < own.to_date AND other.to_date > own.from_date
    GROUP BY own.section_no, own.from_date, own.to_date
),

bracketed AS (
    SELECT * EXCLUDE (common_from, common_to) REPLACE (
        CASE WHEN common_from < common_to THEN common_from ELSE from_date END AS from_date,
        CASE WHEN common_from < common_to THEN common_to ELSE to_date END AS to_date
    )
    FROM merged
),

-- What the other signals did meanwhile, even if that is within their noise.
supported AS (
    SELECT bracketed.*, coalesce(max(other.score), 0) AS support
    FROM bracketed
    LEFT JOIN (FROM _gains WHERE score >= 0.25) AS other
        ON other.section_no = bracketed.section_no
        AND other.from_date < bracketed.to_date AND other.to_date > bracketed.from_date
        AND NOT shows(signal_bits, other.signal_no)
    GROUP BY ALL
)

-- A job between `near_from` and `near_to` is within a year of the improvement.
SELECT supported.*, earlier.earliest_date - 366 AS near_from, later.latest_date + 366 AS near_to
FROM supported
JOIN _levels AS earlier
    ON earlier.section_no = supported.section_no AND earlier.survey_date = from_date
JOIN _levels AS later
    ON later.section_no = supported.section_no AND later.survey_date = to_date
-- One large improvement is enough, and so are smaller ones in two signals at once.
WHERE large_signals >= 1 OR signals >= 2 OR (support > 0 AND score + support >= 1.1);
