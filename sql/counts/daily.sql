-- One row per source, dimension, stratum and day, zeros included.
-- cases and cohort_deaths are by day of test; deaths are by day of death, or of report.
with by_source as (
    select * from counts.by_source
),

every_day as (
    select source, dimension, stratum, first_day + unnest(range(last_day - first_day + 1))::integer as date
    from (select distinct source, dimension, stratum, first_day, last_day from by_source)
)

select
    source,
    dimension,
    stratum,
    date,
    coalesce(cases, 0) as cases,
    coalesce(deaths, 0) as deaths,
    if(source = 'linelist', coalesce(cohort_deaths, 0), null) as cohort_deaths
from every_day
left join by_source using (source, dimension, stratum, date)
