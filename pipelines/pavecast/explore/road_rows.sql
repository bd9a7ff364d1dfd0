-- A row for each road. A stretch has the life of its most urgent section.
WITH joined AS (
    SELECT
        road,
        count(*) AS sections,
        first(section_id ORDER BY place) AS first_id,
        first(section_id ORDER BY priorities.rank NULLS LAST, place) AS section_id,
        min(sections.begin_km) AS begin_km,
        max(sections.end_km) AS end_km,
        sum(sections.length_km) AS length_km
    FROM roads
    JOIN sections USING (section_id)
    LEFT JOIN priorities USING (section_id)
    GROUP BY road
)

SELECT
    first_id || if(joined.sections = 1, '', ' +' || (joined.sections - 1)) AS id,
    joined.sections,
    joined.begin_km,
    joined.end_km,
    joined.length_km,
    sections.route,
    sections.direction,
    sections.region,
    sections.pavement_type,
    priorities.aadt,
    priorities.rank,
    priorities.outcome,
    priorities.remaining_life_yr AS life,
    priorities.lower_yr AS life_lower,
    priorities.upper_yr AS life_upper,
    priorities.work_year,
    priorities.governing_measure,
    priorities.work_probability,
    priorities.recent,
    priorities.not_forecast,
    ${further}
FROM joined
JOIN sections USING (section_id)
LEFT JOIN priorities USING (section_id)
ORDER BY road;
