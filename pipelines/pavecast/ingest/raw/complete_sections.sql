CREATE OR REPLACE TABLE merged_sections AS
WITH surveyed AS (SELECT ${earliest} FROM merged_surveys GROUP BY section_id),

filled AS (SELECT ${filled} FROM merged_sections AS listed FULL JOIN surveyed USING (section_id))

SELECT * REPLACE (
    coalesce(length_km, nullif(round(abs(end_km - begin_km), 9), 0)) AS length_km,
    -- Both directions of a stretch of route are one site.
    coalesce(
        site_id,
        route || ':'
        || floor(coalesce((begin_km + end_km) / 2, begin_km) / getvariable('site_km'))::BIGINT
    ) AS site_id
)
FROM filled;
