-- Cycles in order, numbered from 0, with whole numbers standing in for their sections and sites.
CREATE OR REPLACE TEMP TABLE numbered_cycles AS
SELECT
    row_number() OVER (ORDER BY section_id, start_date NULLS FIRST, cycle_id) - 1 AS cycle,
    dense_rank() OVER (ORDER BY section_id) - 1 AS section,
    dense_rank() OVER (ORDER BY site_id) - 1 AS site,
    (start_date - DATE '1970-01-01') / 365.25 AS start_yr,
    cycle_id,
    section_id,
    site_id,
    start_date,
    start_reason,
    held_out,
    fold,
    draw
FROM cycle_features;
