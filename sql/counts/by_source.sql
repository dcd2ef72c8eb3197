-- One row per source, dimension, stratum and day on which anything happened, with the source's first day and last.
-- materialized: table
with by_feed as (
    select
        feed, dimension, stratum, date,
        sum(cases) as cases, sum(deaths) as deaths, sum(cohort_deaths) as cohort_deaths
    from counts.by_feed_and_age
    group by all
),

last_days as (
    select
        min(last_day) filter (where feed = 'linelist') as linelist_ends,
        min(last_day) filter (where feed in ('linelist', 'notifications')) as notifications_end,
        (select max(last_day) from intermediate.series_days) as series_ends
    from staging.snapshots
),

-- The series' two counts may come from different files, and a dimension must be in both.
series_columns as (
    select unnest(['all'] || snapshots.columns || extra_columns) as dimension, supplies
    from staging.snapshots
    where feed = 'series'
),

-- A source has a dimension only if each of its feeds has some known stratum in it.
known as (
    select
        dimension,
        bool_or(feed = 'linelist') as in_linelist,
        bool_or(feed = 'notifications') as in_notifications,
        bool_or(feed = 'series')
        and dimension in (select dimension from series_columns group by all having count(distinct supplies) = 2)
            as in_series
    from by_feed
    where stratum <> 'unknown'
    group by dimension
),

paired as (
    select
        feed as source,
        dimension,
        stratum,
        date,
        cases,
        deaths,
        if(feed = 'linelist', cohort_deaths, null) as cohort_deaths,
        if(feed = 'linelist', linelist_ends, series_ends) as last_day
    from by_feed
    inner join known using (dimension)
    cross join last_days
    where (feed = 'linelist' and in_linelist) or (feed = 'series' and in_series)
    union all
    select
        'notifications',
        dimension,
        stratum,
        date,
        sum(cases),
        sum(if(feed = 'notifications', deaths, 0)),
        null,
        notifications_end
    from by_feed
    inner join known using (dimension)
    cross join last_days
    where
        in_linelist and in_notifications and date <= notifications_end
        and (feed = 'notifications' or (feed = 'linelist' and cases > 0))
    group by all
),

first_days as (
    select source, min(date) as first_day
    from paired
    where dimension = 'all'
    group by source
    having sum(cases) > 0
)

select
    source,
    dimension,
    stratum,
    date,
    cases::double as cases,
    deaths::double as deaths,
    cohort_deaths::double as cohort_deaths,
    first_day,
    last_day
from paired
inner join first_days using (source)
