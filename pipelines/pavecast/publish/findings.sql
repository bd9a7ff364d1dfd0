-- Each finding of this release or of the one before, and what has become of it.
CREATE TABLE findings AS
WITH releases AS (
    -- A network's releases, counted back from this one.
    SELECT network, release_id, row_number() OVER (
        PARTITION BY network ORDER BY split_part(release_id, '-', 1)::INTEGER DESC
    ) AS age
    FROM (SELECT DISTINCT network, release_id FROM history_quality)
    SEMI JOIN (FROM history_quality WHERE release_id = getvariable('release_id')) USING (network)
),
failing AS (
    SELECT
        network, check_name, table_name, column_name, age, release_id,
        max(severity) AS severity,
        sum(failed_rows)::BIGINT AS failed_rows,
        max(total_rows) AS total_rows,
        string_agg(message, ' ' ORDER BY message) AS message,
        min(remedy) AS remedy,
        min(acknowledged) AS acknowledged
    FROM history_quality JOIN releases USING (network, release_id)
    WHERE NOT passed
    GROUP BY ALL
),
followed AS (
    SELECT
        *,
        lead(age) OVER finding AS earlier_age,
        lead(failed_rows) OVER finding AS earlier_rows,
        acknowledged IS NULL AND lead(acknowledged) OVER finding IS NOT NULL AS has_returned,
        row_number() OVER finding AS place,
        age - row_number() OVER finding AS streak
    FROM failing
    WINDOW finding AS (PARTITION BY network, check_name, table_name, column_name ORDER BY age)
)
SELECT
    network, check_name, table_name, column_name, severity,
    CASE
        WHEN age = 2 THEN 'resolved'
        WHEN earlier_age = 2 AND NOT has_returned THEN 'lasting'
        ELSE 'new'
    END AS state,
    if(age = 1, failed_rows, 0) AS failed_rows,
    CASE WHEN age = 2 THEN failed_rows WHEN earlier_age = 2 THEN earlier_rows END
        AS previous_failed_rows,
    total_rows,
    arg_max(release_id, age) OVER (
        PARTITION BY network, check_name, table_name, column_name, streak
    ) AS since,
    acknowledged, message, remedy
FROM followed
QUALIFY place = 1 AND age <= 2
ORDER BY
    network, list_position(['new', 'lasting', 'resolved'], state), severity DESC, check_name,
    table_name, column_name
