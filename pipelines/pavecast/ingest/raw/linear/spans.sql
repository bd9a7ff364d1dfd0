-- Limits are whole steps (thousandths of the naming unit), so that comparing and adding are exact.
-- A blank direction, which means both, is '' so that it can be joined on.
CREATE OR REPLACE TEMP MACRO step_at(km) AS CAST(round(km / ${step_km}) AS BIGINT);
CREATE OR REPLACE TEMP MACRO km_at(step) AS round(step * CAST(${step_km} AS DOUBLE), 9);
CREATE OR REPLACE TEMP MACRO chainage(step) AS
    printf('%s%d.%03d', if(step < 0, '-', ''), abs(step) // 1000, abs(step) % 1000);

CREATE OR REPLACE TEMP MACRO span_name(route, way, low, high) AS
    concat_ws('_', route, nullif(way, ''), chainage(low) || '-' || chainage(high));

CREATE OR REPLACE TEMP MACRO with_span(staged) AS TABLE
SELECT
    *,
    coalesce(direction, '') AS _way,
    step_at(least(begin_km, end_km)) AS _low,
    step_at(greatest(begin_km, end_km)) AS _high
FROM query_table(staged)
WHERE route IS NOT NULL AND begin_km IS NOT NULL AND end_km IS NOT NULL;
