-- MD5, because DuckDB's own hash may change between versions. Each use takes its own 32 bits.
CREATE OR REPLACE TEMP MACRO uniform_from(digest, part) AS
    ('0x' || substr(digest, 8 * part + 1, 8))::UBIGINT / 4294967296;

CREATE OR REPLACE TABLE sites AS
SELECT
    site_id,
    uniform_from(digest, 0) < getvariable('holdout_share') AS held_out,
    floor(uniform_from(digest, 1) * getvariable('folds'))::INTEGER AS fold,
    uniform_from(digest, 2) AS draw
FROM (
    SELECT DISTINCT site_id, md5(getvariable('split_seed')::VARCHAR || ':' || site_id) AS digest
    FROM sections
)
ORDER BY site_id;
