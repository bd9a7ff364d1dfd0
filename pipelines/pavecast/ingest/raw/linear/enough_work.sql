-- The work that applies to a section which it covers only in part. Crews stop anywhere, so jobs
-- of one season may cover enough between them: the longest then stands for them all, since
-- keeping each would stack their thicknesses. Maintenance is local, and applies where it is.
WITH dated AS (
    SELECT DISTINCT section_id, work_type, work_date FROM measured
),
-- Two lifts on one stretch cover it once.
nearby AS (
    SELECT
        dated.section_id, dated.work_type, dated.work_date,
        other.work_date AS other_date,
        other._covered AS other_covered,
        greatest(0, _to - greatest(_from, max(_to) OVER earlier)) AS fresh
    FROM dated
    JOIN measured AS other
        ON other.section_id = dated.section_id
        AND other.work_type = dated.work_type
        AND abs(other.work_date - dated.work_date) <= 180
    WINDOW earlier AS (
        PARTITION BY dated.section_id, dated.work_type, dated.work_date ORDER BY _from, _to
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
seasons AS (
    SELECT
        section_id, work_type, work_date,
        sum(fresh) AS _season_covered,
        work_date = arg_max(other_date, (other_covered, other_date)) AS _longest
    FROM nearby
    GROUP BY section_id, work_type, work_date
)
SELECT *
FROM measured JOIN seasons USING (section_id, work_type, work_date)
WHERE _covered = _section_length
    OR _covered > _needed
    OR (_longest AND _season_covered >= _needed)
    OR (work_type = 'maintenance' AND 2 * _length >= _high - _low)
