-- One row per feed and reason. Each row of each snapshot in use is under exactly one.
with every_feed as (
    select feed, reason, false as used, skipped.rows as row_count, cases, deaths from staging.skipped
    union all
    select 'locations', if(care_home, 'used', 'not a care home'), care_home, count(*), null, null
    from staging.locations
    group by care_home
    union all by name
    select * from counts.linelist_quality
    union all by name
    select * from counts.notification_quality
    union all by name
    select * from counts.series_quality
)

select
    feed,
    reason,
    used,
    sum(row_count)::bigint as "rows",
    round(sum(cases), 6) as cases,
    round(sum(deaths), 6) as deaths
from every_feed
group by all
