-- One row per feed, day and combination of strata, for its cases or for its deaths, with the feed's last day.
-- Counts are decimals because some have fractions, and a sum of floats depends on its order.
with every_feed as (
    -- No feed has every column, and a run may have only one feed.
    select
        null::date as date, null::varchar as local_authority, null::varchar[] as extras, null::bigint as cohort_deaths,
        null::varchar as region, null::varchar as age_band, null::varchar as care_type,
        null::double as cases, null::double as deaths, null::date as last_day
    union all by name
    select * from counts.linelist_events
    union all by name
    select * from counts.notification_events
    union all by name
    select * from counts.series_events
)

select * replace (
    coalesce(cases, 0)::decimal(30, 15) as cases,
    coalesce(deaths, 0)::decimal(30, 15) as deaths,
    coalesce(cohort_deaths, 0) as cohort_deaths
)
from every_feed
where every_feed.cases > 0 or every_feed.deaths > 0 or every_feed.cohort_deaths > 0
