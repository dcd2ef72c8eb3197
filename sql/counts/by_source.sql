-- One row per source, dimension, stratum and day on which anything happened, with the source's first day and last.
-- materialized: table
with sources as (
    select 'linelist' as source, 'linelist' as cases_from, 'linelist' as deaths_from, min(last_day) as last_day
    from staging.snapshots where feed = 'linelist'
    union all
    select 'notifications', 'linelist', 'notifications', min(last_day)
    from staging.snapshots where feed in ('linelist', 'notifications')
    union all
    select 'series', 'series', 'series', max(last_day) from intermediate.series_days
),

-- The series' two counts may come from different files, and a dimension must be in both.
series_dimensions as (
    select dimension
    from (select unnest(['all'] || snapshots.columns || extra_columns) as dimension, supplies from staging.snapshots)
    where supplies in ('cases', 'deaths')
    group by dimension
    having count(distinct supplies) = 2
),

-- A source has a dimension only if each of its feeds has some known stratum in it.
known as (
    select dimension, list(distinct feed) as feeds
    from counts.by_feed_and_age
    where stratum <> 'unknown' and (feed <> 'series' or dimension in (select dimension from series_dimensions))
    group by dimension
),

paired as (
    select
        source, dimension, stratum, date, last_day,
        sum(cases)::double as cases,
        sum(if(feed = deaths_from, deaths, 0))::double as deaths,
        sum(cohort_deaths) filter (where source = 'linelist')::double as cohort_deaths
    from counts.by_feed_and_age
    inner join known using (dimension)
    inner join sources on feed = deaths_from or (feed = cases_from and by_feed_and_age.cases > 0)
    where list_has_all(feeds, [cases_from, deaths_from]) and date <= last_day
    group by all
)

select *, min(date) over by_source as first_day
from paired
window by_source as (partition by source)
qualify sum(cases) over by_source > 0
