-- A piece is the stretch of a geometry between two shares of its length.
CREATE OR REPLACE TABLE pieces AS
SELECT section_id, geometry, 0::DOUBLE AS from_share, 1::DOUBLE AS to_share
FROM shapes
SEMI JOIN merged_sections USING (section_id);
