-- The improvements that start a cycle of their own.

CREATE OR REPLACE TEMP TABLE _inferred AS
SELECT found.*
FROM _improvements AS found

-- So near to a recorded job, it is that job: misdated, or done in stages.
ANTI JOIN _jobs
    ON _jobs.section_no = found.section_no
    AND job_date BETWEEN near_from AND near_to

-- Patching, sealing and grinding mend one kind of defect; a new surface mends several.
ANTI JOIN _maintenance
    ON _maintenance.section_no = found.section_no
    AND work_date BETWEEN found.from_date AND found.to_date
    AND large_signals < 2

-- Cracks that are still there, 5% or more and over half of them, are on the old surface.
ANTI JOIN (
    FROM _changes
    WHERE shows(bits_of('cracks') | bits_of('slabs'), signal_no)
        AND level_before >= sqrt(5) AND level_after >= 0.75 * level_before
) AS cracks
    ON cracks.section_no = found.section_no
    AND cracks.from_date <= found.from_date
    AND cracks.to_date >= found.to_date

-- So are punchouts. A new cycle would charge them to the little traffic since it began.
ANTI JOIN (
    SELECT section_no, lag(survey_date) OVER by_date AS from_date, survey_date AS to_date
    FROM (SELECT section_id, survey_date, punchout_count FROM evidence)
    JOIN _sections USING (section_id)
    WHERE punchout_count IS NOT NULL
    WINDOW by_date AS (PARTITION BY section_no ORDER BY survey_date)
    QUALIFY punchout_count > 0 AND 2 * punchout_count > lag(punchout_count) OVER by_date
) AS punchouts
    ON punchouts.section_no = found.section_no
    AND punchouts.from_date <= found.from_date
    AND punchouts.to_date >= found.to_date

-- One distress that vanishes while the ride is measured and nothing else improves was sealed, or
-- is rated differently.
ANTI JOIN (FROM _changes WHERE shows(bits_of('ride'), signal_no)) AS ride
    ON ride.section_no = found.section_no
    AND ride.from_date < found.to_date
    AND ride.to_date > found.from_date
    AND signals = 1 AND support = 0 AND signal_bits & (bits_of('ride') | bits_of('rating')) = 0

WHERE getvariable('infer_cycles') AND believed
    -- Replacing cracked slabs is patching.
    AND signal_bits <> bits_of('slabs');

-- Signals that are surveyed months apart can show one job twice.
DELETE FROM _inferred AS weaker
USING _inferred AS stronger
WHERE stronger.section_no = weaker.section_no
    AND abs(
        midpoint(stronger.from_date, stronger.to_date) - midpoint(weaker.from_date, weaker.to_date)
    ) < 330
    AND (stronger.score, weaker.from_date) > (weaker.score, stronger.from_date);

-- An overall rating may lag a year, where it is worked out from a survey made every second one.
DELETE FROM _inferred AS weaker
USING _inferred AS stronger
WHERE stronger.section_no = weaker.section_no
    AND abs(
        midpoint(stronger.from_date, stronger.to_date) - midpoint(weaker.from_date, weaker.to_date)
    ) < 450
    AND weaker.signal_bits & ~bits_of('rating') = 0
    AND (stronger.signal_bits & ~bits_of('rating'), stronger.score, weaker.from_date)
        > (0, weaker.score, stronger.from_date);
