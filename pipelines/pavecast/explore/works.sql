-- Recorded work, and work that only the surveys show. `share` is of the road's length.
WITH all_work AS (
    SELECT
        section_id,
        work_date AS day,
        left(work_date::VARCHAR, CASE date_precision WHEN 'year' THEN 4 WHEN 'month' THEN 7 ELSE 10 END)
            AS "when",
        work_type AS kind,
        thickness_mm,
        material
    FROM works
    UNION ALL BY NAME
    SELECT
        section_id,
        start_date AS day,
        start_after || ' to ' || start_before AS "when",
        'unrecorded_work' AS kind
    FROM cycles
    WHERE start_reason = 'inferred' AND start_date IS NOT NULL
)

SELECT
    road,
    day - DATE '1970-01-01' AS day,
    "when",
    kind,
    avg(thickness_mm) AS thickness_mm,
    min(material) AS material,
    sum(weight) / any_value(whole) AS share
FROM all_work
JOIN (SELECT *, sum(weight) OVER (PARTITION BY road) AS whole FROM roads) USING (section_id)
GROUP BY road, day, "when", kind
ORDER BY ALL;
