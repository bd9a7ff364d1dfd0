-- A date known to the month or the year stands for any day of that period.
CREATE OR REPLACE TEMP MACRO period_start(day, exactness) AS
    CASE exactness
        WHEN 'year' THEN make_date(year(day), 1, 1)
        WHEN 'month' THEN make_date(year(day), month(day), 1)
        ELSE day
    END;

CREATE OR REPLACE TEMP MACRO period_end(day, exactness) AS
    CASE exactness
        WHEN 'year' THEN make_date(year(day), 12, 31)
        WHEN 'month' THEN last_day(day)
        ELSE day
    END;

-- Rounded down, so that it falls before the later of two different days.
CREATE OR REPLACE TEMP MACRO midpoint(first_day, final_day) AS
    first_day + ((final_day - first_day) // 2)::INTEGER;
