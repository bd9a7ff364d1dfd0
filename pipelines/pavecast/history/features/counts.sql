-- What went into the cycles and lifetimes, and what was left out.

CREATE OR REPLACE TABLE cycle_counts AS
WITH crack_rated AS MATERIALIZED (
    SELECT bool_and(age_yr IS NULL) AS unknown_start, bool_and(after_treatment) AS hidden
    FROM observations
    WHERE coalesce(alligator_pct, longitudinal_pct) IS NOT NULL
    GROUP BY cycle_id
),

counts(position, name, count, description) AS (
    SELECT 1, 'cycles', count(*), 'Cycles in all' FROM cycles

    UNION ALL
    SELECT 2, 'cycles_' || reason, count(cycle_id), description
    FROM (
        VALUES
            ('construction', 'Cycles that start at construction'),
            ('overlay', 'Cycles that start at a recorded overlay'),
            ('surface_treatment', 'Cycles that start at a surface treatment'),
            ('inferred', 'Cycles that start at an improvement with no work record'),
            ('unknown', 'Cycles of unknown start, left out of the models that need an age')
    ) AS reasons(reason, description)
    LEFT JOIN cycles ON start_reason = reason
    GROUP BY reason, description

    UNION ALL
    SELECT 3, 'cycles_provisional', count(*), 'Inferred cycles that await a second survey'
    FROM cycles WHERE date_source = 'provisional'

    UNION ALL
    SELECT 3, 'cycles_without_surveys', count(*), 'Cycles that were never surveyed'
    FROM cycles WHERE surveys = 0

    UNION ALL
    SELECT 4, 'jobs_placed', count(*), 'Jobs with no exact day, moved across a survey of the same period'
    FROM jobs WHERE date_source = 'placed'

    UNION ALL
    SELECT 4, 'jobs_redated', count(*), 'Jobs moved by up to a year, to where the surveys show them'
    FROM jobs WHERE date_source = 'redated'

    UNION ALL
    SELECT 5, 'observations', count(*), 'Surveys that are new evidence' FROM observations

    UNION ALL
    SELECT 6, 'surveys_carried_forward', (SELECT count(*) FROM surveys) - count(*),
        'Surveys left out because they only copy the one before'
    FROM evidence

    UNION ALL
    SELECT 6, 'surveys_during_work', count(*) - (SELECT count(*) FROM observations),
        'Surveys left out because they fell in the middle of a job'
    FROM evidence

    UNION ALL
    SELECT 7, event || '_' || censoring, count(cycle_id),
        'Lifetimes to ' || replace(event, '_', ' ') || ' that are ' || censoring || '-censored'
    FROM (VALUES ('cracking'), ('slab_cracking')) AS events(event)
    CROSS JOIN (VALUES ('left'), ('interval'), ('right')) AS kinds(censoring)
    LEFT JOIN lifetimes USING (event, censoring)
    GROUP BY event, censoring

    UNION ALL
    SELECT 8, 'cracking_unknown_start', count(*),
        'Cycles with crack surveys but no lifetime, because their start is unknown'
    FROM crack_rated WHERE unknown_start

    UNION ALL
    SELECT 8, 'cracking_hidden', count(*),
        'Cycles with no lifetime, because every crack survey follows a surface treatment'
    FROM crack_rated WHERE hidden AND NOT unknown_start

    UNION ALL
    SELECT 8, 'overlaid_before_cracking', count(*),
        'Cycles replaced while last seen uncracked; this censoring may be informative'
    FROM lifetimes JOIN cycles USING (cycle_id)
    WHERE event = 'cracking' AND censoring = 'right' AND NOT is_current

    UNION ALL
    SELECT 8, 'cracking_ended_by_work', count(*),
        'Cycles replaced or surface-treated while last seen uncracked'
    FROM lifetimes WHERE event = 'cracking' AND ended_by_work

    UNION ALL
    SELECT 8, 'cracking_predates_records', count(*),
        'Lifetimes to cracking that began before their section was first surveyed'
    FROM lifetimes WHERE event = 'cracking' AND predates_records

    UNION ALL
    SELECT 9, 'esal_years_' || source, count(year), description
    FROM (
        VALUES
            ('recorded', 'Section-years whose ESALs are recorded'),
            ('filled', 'Section-years whose ESALs are filled from other years'),
            ('estimated', 'Section-years whose ESALs are estimated from AADT and truck share')
    ) AS sources(source, description)
    LEFT JOIN annual_traffic USING (source)
    GROUP BY source, description

    UNION ALL
    SELECT 9, 'esal_years_zero', count(*), 'Section-years with no ESALs at all'
    FROM annual_traffic WHERE esal = 0
)
SELECT name, count, description
FROM counts
ORDER BY position, name;
