-- Most keys occur once, and pass by the aggregates.
CREATE OR REPLACE TABLE repeated AS
SELECT ${key} FROM ${staged} GROUP BY ALL HAVING count(*) > 1;

CREATE OR REPLACE TABLE combined AS
SELECT ${merged_columns}, ${differing} AS _differing
FROM (SELECT staged.* FROM ${staged} AS staged SEMI JOIN repeated ON ${same_key} ${qualify})
GROUP BY ${key};

CREATE OR REPLACE TABLE ${merged} AS
SELECT ${columns} FROM ${staged} AS staged ANTI JOIN repeated ON ${same_key}
UNION ALL
SELECT ${columns} FROM combined;

DROP TABLE repeated;
DROP TABLE ${staged};
