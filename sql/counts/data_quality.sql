-- One row per feed and reason. Each row of each snapshot in use is under exactly one.
with skipped as (
    select * from staging.skipped
),

series_rows as (
    select sum(files.rows) - (select coalesce(sum(skipped.rows), 0) from skipped where feed = 'series') as loaded
    from (select distinct snapshot, snapshots.rows from staging.snapshots where feed = 'series') as files
),

every_feed as (
    select 'linelist' as feed, reason, used, row_count, cases::double as cases, deaths::double as deaths
    from intermediate.grouped_tests
    union all
    select 'locations', if(care_home, 'used', 'not a care home'), care_home, count(*), null, null
    from staging.locations
    group by care_home
    union all
    select 'notifications', reason, used, 1, null, deaths
    from intermediate.notification_definition
    union all
    -- A series is stored by day, not by row of its file, so its rows all go under one reason.
    select
        'series',
        reason,
        used,
        if(row_number() over (order by used desc) = 1, any_value(loaded), 0),
        sum(cases::decimal(30, 15)),
        sum(deaths::decimal(30, 15))
    from intermediate.series_days
    cross join series_rows
    group by reason, used
    union all
    select feed, reason, false, skipped.rows, cases, deaths
    from skipped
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
