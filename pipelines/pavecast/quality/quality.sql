-- Every check's result in one table, the gravest first.
CREATE TABLE quality AS
SELECT *, NULL::VARCHAR AS acknowledged
FROM (
    FROM contract_results
    UNION ALL BY NAME
    FROM reading_findings
    UNION ALL BY NAME
    FROM findings
)
ORDER BY
    passed,
    list_position(['error', 'warning', 'info'], severity),
    table_name,
    check_name,
    column_name,
    message;
