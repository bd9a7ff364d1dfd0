-- Work that runs on past the first or last section of its route: by over half a kilometre, and by
-- over a tenth of its own length.
SELECT
    span_name(route, _way, _low, _high) AS limits,
    _file AS file,
    _line AS line,
    span_name(route, '', first, last) AS surveyed
FROM with_span('staged_works')
JOIN (SELECT route, min(_low) AS first, max(_high) AS last FROM _stable GROUP BY route) USING (route)
WHERE section_id IS NULL
    AND least(_high, last) > greatest(_low, first)
    AND greatest(_high - last, first - _low) > greatest(step_at(0.5), (_high - _low) / 10)
