-- The chosen sections along their routes. Where there is no chainage, ids give the order, with
-- their numbers read as numbers. A `line` is a route and direction, or else a site.
CREATE OR REPLACE TABLE in_order AS
WITH lined AS (
    SELECT
        sections.section_id,
        sections.begin_km,
        sections.end_km,
        coalesce(nullif(sections.length_km, 0), median(nullif(sections.length_km, 0)) OVER (), 1)
            AS weight,
        dense_rank() OVER (
            ORDER BY
                sections.route,
                sections.direction,
                CASE WHEN sections.route IS NULL
                    THEN coalesce(sections.site_id, sections.section_id) END
        ) AS line,
        coalesce(planned.works, '') AS works,
        priorities.rank
    FROM sections
    LEFT JOIN priorities USING (section_id)
    LEFT JOIN (${planned}) AS planned USING (section_id)
    WHERE ${chosen}
)

SELECT
    *,
    row_number() OVER (
        ORDER BY
            line,
            begin_km,
            regexp_split_to_array(section_id, '\d+'),
            regexp_extract_all(section_id, '\d+')::DOUBLE[],
            section_id
    ) AS place
FROM lined
ORDER BY place;
