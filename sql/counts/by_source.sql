-- One row per source, dimension, stratum and day on which anything happened, with the source's first day and last.
with by_feed as (
    select * from counts.by_feed
),

endings as (
    select
        min(last_day) filter (where feed = 'linelist') as linelist_ends,
        min(last_day) filter (where feed in ('linelist', 'notifications')) as notifications_end,
        (select max(last_day) from staging.series) as series_ends
    from staging.snapshots
),

-- A source has a dimension only if each of its feeds has some known stratum in it.
known as (
    select
        dimension,
        bool_or(feed = 'linelist') as in_linelist,
        bool_or(feed = 'notifications') as in_notifications,
        bool_or(feed = 'series') as in_series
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
    cross join endings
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
    cross join endings
    where
        in_linelist and in_notifications and date <= notifications_end
        and (feed = 'notifications' or (feed = 'linelist' and cases > 0))
    group by all
),

begun as (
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
inner join begun using (source)
