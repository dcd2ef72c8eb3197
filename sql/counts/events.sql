-- One row per feed, day and combination of strata, for its cases or for its deaths.
-- Local authority can be relied on here only where it is a dimension.
-- Counts are decimals because a weekly series has fractions, and a sum of floats depends on its order.
with tally as (
    select * from counts.tally where used
),

tested_or_died as (  -- noqa: ST03
    select
        specimen_date as date, age_band, span, region, own_strata,
        sum(cases)::bigint as cases,
        0 as deaths,
        sum(if(death_date is null, 0, tally.deaths))::bigint as cohort_deaths
    from tally
    group by date, age_band, span, region, own_strata
    union all
    select death_date, age_band, span, region, own_strata, 0, sum(deaths)::bigint, 0
    from tally
    where death_date is not null
    group by all
),

every_feed as (
    select 'linelist' as feed, * from linkage.with_strata('tested_or_died')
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
    own_values,
    coalesce(cases, 0)::decimal(30, 15) as cases,
    coalesce(deaths, 0)::decimal(30, 15) as deaths,
    coalesce(cohort_deaths, 0)::bigint as cohort_deaths
from every_feed
where every_feed.cases > 0 or every_feed.deaths > 0 or every_feed.cohort_deaths > 0
