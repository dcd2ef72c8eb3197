-- One row per source, dimension, stratum and day on which anything happened, with the source's first day and last.
-- materialized: table
with by_feed as not materialized (
    select * from counts.by_feed_and_age
),

-- A source is named for the feed that gives its deaths. Notified deaths are set against the line list's cases.
sources as (
    select distinct feed as source, if(feed = 'notifications', 'linelist', feed) as cases_from, last_day from by_feed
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
    from by_feed
    where stratum <> 'unknown' and (feed <> 'series' or dimension in (select dimension from series_dimensions))
    group by dimension
),

source_dimensions as (
    select sources.*, dimension
    from sources
    inner join known on list_has_all(feeds, [cases_from, source])
),

paired as (
    select
        source, dimension, stratum, date, sources.last_day,
        sum(cases)::double as cases,
        sum(if(feed = source, deaths, 0))::double as deaths,
        sum(cohort_deaths) filter (where source = 'linelist')::double as cohort_deaths
    from by_feed
    inner join source_dimensions as sources using (dimension)
    where (feed = source or (feed = cases_from and by_feed.cases > 0)) and date <= sources.last_day
    group by all
)

select *, min(date) over by_source as first_day
from paired
window by_source as (partition by source)
qualify sum(cases) over by_source > 0
