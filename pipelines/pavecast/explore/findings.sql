-- What to know of each road's data. A check keeps only a few of its rows as examples.
WITH examples AS (
    SELECT message, unnest(json_extract_string(examples, '$[*].section_id')) AS section_id
    FROM quality
    WHERE NOT passed AND json_valid(examples)
),

found AS (
    SELECT section_id, 'It is an example of this finding: ' || message AS text FROM examples
    UNION ALL
    SELECT section_id, 'It has no forecast. ' || reason FROM forecast_gaps
    UNION ALL
    SELECT
        section_id,
        'Work recorded for ' || recorded_date || ' is taken as done on ' || job_date
            || ', which is when the surveys show it.'
    FROM jobs
    WHERE date_source = 'redated'
    UNION ALL
    SELECT
        section_id,
        'No survey has yet shown the result of its last ' || replace(work_since_survey, '_', ' ')
            || '.'
    FROM priorities
    WHERE work_since_survey IS NOT NULL
    UNION ALL
    SELECT section_id, 'It has not been surveyed lately, and may have been rebuilt or retired.'
    FROM priorities
    WHERE NOT recent
)

SELECT DISTINCT road, text FROM found JOIN roads USING (section_id) ORDER BY ALL;
