-- Geometry that came with a route and limits. Most has a section's own limits.
INSERT INTO pieces
SELECT section.section_id, shape.geometry, 0, 1
FROM (FROM with_span('merged_sections') ANTI JOIN pieces USING (section_id)) AS section
JOIN with_span('shapes') AS shape USING (route, _way, _low, _high)
QUALIFY standing = max(standing) OVER (PARTITION BY section.section_id);

-- The rest is cut to fit, taking a line to be drawn from its row's beginning to its end.
INSERT INTO pieces
SELECT
    section.section_id,
    shape.geometry,
    (km_at(greatest(shape._low, section._low)) - shape.begin_km) / (shape.end_km - shape.begin_km),
    (km_at(least(shape._high, section._high)) - shape.begin_km) / (shape.end_km - shape.begin_km)
FROM (FROM with_span('merged_sections') ANTI JOIN pieces USING (section_id)) AS section
JOIN with_span('shapes') AS shape USING (route)
WHERE least(shape._high, section._high) > greatest(shape._low, section._low)
    AND (shape._way = section._way OR shape._way = '' OR section._way = '')
QUALIFY standing = max(standing) OVER (PARTITION BY section.section_id);
