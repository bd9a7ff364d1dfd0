-- The records of a sample of the sections that have new ones, each on its surface, in order.
-- A section that was only renamed brings no new record from before the current release's last.

WITH records AS (
    SELECT
        new.section_id,
        new._day,
        old.section_id IS NULL AND (
            new.section_id IN (SELECT section_id FROM old_sections)
            OR new._day > (SELECT max(${day}) FROM old_${table})
        ) AS is_new,
        COLUMNS('^value_\d+$$')
    FROM (SELECT ${keys}, ${day} AS _day, ${values} FROM ${table}) AS new
    LEFT JOIN (SELECT ${keys} FROM old_${table}) AS old USING (${keys})
),
sampled AS (
    SELECT DISTINCT section_id FROM records WHERE is_new
    ORDER BY hash(section_id), section_id LIMIT ${sample}
)
SELECT
    dense_rank() OVER (ORDER BY records.section_id, work.work_date) AS surface,
    year(_day) AS year,
    epoch(_day) / 86400 / 365.25 AS time_yr,
    is_new,
    COLUMNS('^value_\d+$$')
FROM (FROM records SEMI JOIN sampled USING (section_id)) AS records
ASOF LEFT JOIN (
    SELECT DISTINCT section_id, work_date FROM works WHERE work_type <> 'maintenance'
) AS work ON work.section_id = records.section_id AND records._day >= work.work_date
ORDER BY surface, _day
