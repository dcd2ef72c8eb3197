-- The series' cases and deaths under each reason. It is stored by day, so its file's rows all go under one.
-- feed: series
with series_rows as (
    select
        sum(files.rows) - (select coalesce(sum(skipped.rows), 0) from staging.skipped where feed = 'series') as loaded
    from (select distinct snapshot, snapshots.rows from staging.snapshots where feed = 'series') as files
)

select
    'series' as feed,
    reason,
    used,
    if(row_number() over (order by used desc) = 1, any_value(loaded), 0) as row_count,
    sum(cases::decimal(30, 15))::double as cases,
    sum(deaths::decimal(30, 15))::double as deaths
from intermediate.series_days
cross join series_rows
group by reason, used
