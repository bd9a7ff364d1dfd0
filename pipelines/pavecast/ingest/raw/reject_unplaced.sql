INSERT INTO rejects
WITH reasons AS (
    SELECT _record, min(reason) AS reason FROM unplaced WHERE table_name = ${table} GROUP BY _record
)
SELECT
    ${table}, _file, _line, NULL,
    concat_ws(
        ' ', route, direction,
        chainage(step_at(begin_km)), 'to', chainage(step_at(end_km)), ${unit}
    ),
    coalesce(reason, 'lies on no section'), 'row'
FROM ${read}
ANTI JOIN ${staged} USING (_record)
LEFT JOIN reasons USING (_record);

DELETE FROM ${read}
WHERE _record NOT IN (SELECT _record FROM ${staged} WHERE _record IS NOT NULL);
