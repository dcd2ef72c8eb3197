-- One row per source, dimension, stratum and week. A source's first and last weeks may have under 7 days.
-- Rounding gives back the whole numbers of a weekly series, which is stored in sevenths.
select
    source,
    dimension,
    stratum,
    date - ((isodow(date) + 6 - (select week_ends from derived.rules)) % 7)::integer as week_start,
    week_start + 6 as week_end,
    count(*) as days,
    round(sum(cases), 6) as cases,
    round(sum(deaths), 6) as deaths,
    sum(cohort_deaths) as cohort_deaths
from counts.daily
group by source, dimension, stratum, week_start
