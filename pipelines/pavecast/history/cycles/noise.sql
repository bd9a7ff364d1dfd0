-- What the network says about its own surveys. Only training sites are read, so that nothing at a
-- held-out site can change a training site's cycles.

CREATE OR REPLACE TEMP TABLE _undisturbed AS
WITH sampled AS (
    SELECT section_no, site_no
    FROM _sections
    WHERE NOT held_out
        AND draw * (SELECT count(*) FROM _sections WHERE NOT held_out) < getvariable('noise_sections')
)
SELECT
    signal_no,
    site_no,
    year(from_date)::INTEGER AS from_year,
    year(to_date)::INTEGER AS to_year,
    level_before,
    level_before - level_after AS gain,
    (hash(_changes.section_no, to_date) % 1000) / 1000 - 0.5 AS dither
FROM _changes
JOIN sampled USING (section_no)
ANTI JOIN _jobs
    ON _jobs.section_no = _changes.section_no
    AND year(recorded_date) BETWEEN year(from_date) AND year(to_date);

-- On a coarse scale the least change is a whole step, and a rater is easily out by one. The grain
-- of a scale that is not in classes is about the smallest step by which its roads get worse.
UPDATE _signals
SET grain = (
    SELECT least(coalesce(quantile_disc(-gain, 0.1), 0), 25)
    FROM _undisturbed
    WHERE _undisturbed.signal_no = _signals.signal_no AND gain < -1e-9
)
WHERE grain IS NULL;

UPDATE _signals
SET least_gain = greatest(least_gain, least(1.5 * grain, 99)),
    default_gain = greatest(default_gain, least(1.9 * grain, 99));

-- The middle section's change between two survey years. It is the whole network's when many sites
-- stand behind it, or when there are few but nearly all of them move.
CREATE OR REPLACE TEMP TABLE _yearly AS
WITH pairs AS MATERIALIZED (
    SELECT
        signal_no,
        from_year,
        to_year,
        count(*) AS sections,
        count(DISTINCT site_no) AS sites,
        median(gain) AS median_gain,
        quantile_cont(gain, 0.25) AS lower_gain,
        quantile_cont(gain, 0.75) AS upper_gain,
        CASE
            WHEN sites >= 20 OR (sites >= 3 AND lower_gain > any_value(least_gain) / 2)
            THEN greatest(median_gain, 0)
        END AS network_gain
    FROM _undisturbed
    JOIN _signals USING (signal_no)
    WHERE to_year > from_year AND (noisy_from IS NULL OR level_before >= noisy_from)
    GROUP BY signal_no, from_year, to_year
)
-- The few sections that are off the network's schedule are no sample of it: most of them missed a
-- survey because they were being paved.
FROM pairs AS own
ANTI JOIN pairs AS other
    ON other.signal_no = own.signal_no
    AND other.from_year < own.to_year AND other.to_year > own.from_year
    AND other.sections > 3 * own.sections;

-- A section that skipped a survey still went through the steps of the years that it spans.
CREATE OR REPLACE TEMP TABLE _steps AS
WITH spans AS (
    SELECT DISTINCT signal_no, year(from_date) AS from_year, year(to_date) AS to_year
    FROM _changes
)
SELECT
    spans.*,
    coalesce(
        max(network_gain) FILTER (
            _yearly.from_year = spans.from_year AND _yearly.to_year = spans.to_year
        ),
        max(network_gain),
        0
    ) AS network_gain
FROM spans
LEFT JOIN _yearly
    ON _yearly.signal_no = spans.signal_no
    AND _yearly.from_year >= spans.from_year
    AND _yearly.to_year <= spans.to_year
GROUP BY spans.signal_no, spans.from_year, spans.to_year;

-- 1.4826 median absolute deviations are one standard deviation, and ignore the unrecorded work.
-- Each change is spread over its grain, or the median would be a whole number of steps.
CREATE OR REPLACE TEMP TABLE _noise AS
WITH spread AS (
    SELECT signal_no, count(*) AS changes, 1.4826 * mad(gain + grain * dither - network_gain) AS noise
    FROM _undisturbed
    JOIN _steps USING (signal_no, from_year, to_year)
    JOIN _signals USING (signal_no)
    WHERE noisy_from IS NULL OR level_before >= noisy_from
    GROUP BY signal_no
    HAVING changes >= 30
)
SELECT
    _signals.*,
    changes,
    noise,
    CASE
        WHEN noise IS NULL THEN default_gain * getvariable('noise_multiple') / 3
        ELSE greatest(least_gain, getvariable('noise_multiple') * noise)
    END AS needed_gain
FROM _signals
LEFT JOIN spread USING (signal_no);

-- Every change for the better that is worth a look, less the network's. A score of 1 is just
-- enough for new work.
CREATE OR REPLACE TEMP TABLE _gains AS
WITH net AS (
    SELECT
        _changes.* REPLACE (level_before - network_gain AS level_before), network_gain
    FROM _changes
    JOIN _steps
        ON _steps.signal_no = _changes.signal_no
        AND from_year = year(from_date)
        AND to_year = year(to_date)
    WHERE level_before - network_gain > level_after
)
SELECT
    section_no,
    signal_no,
    from_date,
    to_date,
    level_before - level_after AS gain,
    gain / needed_gain AS score,
    score >= 1 OR gain >= greatest(needed_gain / 2, getvariable('noise_multiple') * noise)
        AND noise IS NOT NULL AS beyond_noise,
    -- On a smooth road even a large ratio is too little IRI, in m/km, to tell from the seasons.
    score >= 1 AND CASE
        WHEN shows(bits_of('ride'), signal_no) THEN exp(level_before) - exp(level_after) >= 0.25
        ELSE true
    END AS is_large,
    shows(bits_of('rating'), signal_no) AND score >= 1 AND gain >= 35 AND level_after <= 25
        AS is_renewal,
    most_left IS NULL OR level_after <= most_left * level_before AS looks_new,
    level_after + network_gain + least(gain, needed_gain) / 2 AS worn_from,
    level_before - greatest(least(gain, needed_gain) / 2, gain / 3) AS mended_to
FROM net
JOIN _noise USING (signal_no)
WHERE score >= 0.15;

CREATE OR REPLACE TABLE survey_noise AS
SELECT signal, changes, noise, needed_gain
FROM _noise
WHERE signal_no IN (SELECT signal_no FROM _steps)
ORDER BY signal_no;

CREATE OR REPLACE TABLE network_changes AS
SELECT
    signal, from_year, to_year, sections, sites, median_gain, lower_gain, upper_gain,
    coalesce(network_gain, 0) AS network_gain
FROM _yearly
JOIN _signals USING (signal_no)
ORDER BY signal_no, from_year, to_year;
