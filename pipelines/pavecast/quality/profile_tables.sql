CREATE OR REPLACE TABLE completeness (
    table_name VARCHAR, column_name VARCHAR, year INTEGER, rows BIGINT, known BIGINT, share DOUBLE,
    per_section DOUBLE
);

CREATE OR REPLACE TABLE distributions (
    table_name VARCHAR, column_name VARCHAR, count BIGINT, nulls BIGINT, mean DOUBLE, min DOUBLE,
    p05 DOUBLE, p25 DOUBLE, median DOUBLE, p75 DOUBLE, p95 DOUBLE, max DOUBLE
);

CREATE OR REPLACE TEMP TABLE _medians (
    table_name VARCHAR, column_name VARCHAR, year INTEGER, sampled BIGINT, median DOUBLE
);
