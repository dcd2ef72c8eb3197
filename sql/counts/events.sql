-- One row per feed, day and combination of strata, for its cases or for its deaths.
-- Counts are decimals because a weekly series has fractions, and a sum of floats depends on its order.
with tally as (
    select * from counts.tally where used
),

tested as (
    select
        specimen_date as date, region, local_authority, age_band, care_type, other_strata,
        sum(cases) as cases,
        sum(deaths) filter (where death_date is not null) as cohort_deaths
    from tally
    group by all
),

died as (
    select death_date as date, region, local_authority, age_band, care_type, other_strata, sum(deaths) as deaths
    from tally
    where death_date is not null
    group by all
),

every_feed as (
    select 'linelist' as feed, * from tested
    union all by name
    select 'linelist' as feed, * from died
    union all by name
    select 'notifications' as feed, report_date as date, region, local_authority, care_type, deaths
    from linkage.notifications
    union all by name
    select 'series' as feed, date, region, age_band, care_type, cases, deaths
    from staging.series
    where used
)

select
    feed,
    date,
    region,
    local_authority,
    age_band,
    care_type,
    other_strata,
    coalesce(cases, 0)::decimal(30, 15) as cases,
    coalesce(deaths, 0)::decimal(30, 15) as deaths,
    coalesce(cohort_deaths, 0)::bigint as cohort_deaths
from every_feed
where every_feed.cases > 0 or every_feed.deaths > 0 or every_feed.cohort_deaths > 0
