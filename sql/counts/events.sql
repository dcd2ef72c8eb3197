-- One row per feed, day and combination of strata, for its cases or for its deaths.
-- A stratum from the register is right only if it is a chosen dimension, since tests were grouped by span_group.
-- Counts are decimals because a weekly series has fractions, and a sum of floats depends on its order.
with tests as (
    select * from intermediate.follow_up_weights
),

tested_or_died as (  -- noqa: ST03
    select
        specimen_date as date, age_band, span, region, extras_key,
        sum(cases) as cases,
        0 as deaths,
        sum(if(death_date is null, 0, tests.deaths))::bigint as cohort_deaths
    from tests
    group by date, age_band, span, region, extras_key
    union all
    select death_date, age_band, span, region, extras_key, 0, sum(deaths)::bigint, 0
    from tests
    where death_date is not null
    group by all
),

every_feed as (
    select 'linelist' as feed, * from linkage.with_strata('tested_or_died')
    union all by name
    select 'notifications' as feed, report_date as date, * exclude (report_date)
    from intermediate.notification_definition
    where used
    union all by name
    select 'series' as feed, *
    from intermediate.series_days
    where used
)

select * replace (
    coalesce(cases, 0)::decimal(30, 15) as cases,
    coalesce(deaths, 0)::decimal(30, 15) as deaths,
    coalesce(cohort_deaths, 0)::bigint as cohort_deaths
)
from every_feed
where every_feed.cases > 0 or every_feed.deaths > 0 or every_feed.cohort_deaths > 0
