-- Every staged row names its file; so it takes a byte or two.
CREATE OR REPLACE TYPE file_label AS ENUM (${labels});

CREATE OR REPLACE TABLE rejects (
    table_name VARCHAR, file VARCHAR, line BIGINT, column_name VARCHAR, value VARCHAR,
    reason VARCHAR, scope VARCHAR
);

-- Staged rows that became, or joined, a row of their table.
CREATE OR REPLACE TABLE placed (table_name VARCHAR, file VARCHAR, kept BIGINT, merged BIGINT);

-- Staged rows that linear referencing could lay on no section.
CREATE OR REPLACE TABLE unplaced (table_name VARCHAR, _record BIGINT, reason VARCHAR);

CREATE OR REPLACE TABLE reading_findings (
    check_name VARCHAR, table_name VARCHAR, column_name VARCHAR, severity VARCHAR, passed BOOLEAN,
    failed_rows BIGINT, total_rows BIGINT, message VARCHAR, examples VARCHAR, remedy VARCHAR
);
