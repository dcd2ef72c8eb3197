-- One row per report of deaths, under the first reason that leaves it out.
-- Notified deaths are set against the line list's cases, so they end when either feed does.
with ending as (
    select min(last_day) as last_day from staging.snapshots where feed in ('linelist', 'notifications')
)

select
    location_id,
    report_date,
    deaths,
    case
        when report_date > ending.last_day then 'reported after the last day'
        when death_type = 'suspected' then 'suspected, not confirmed'
        when death_type = 'other' then 'another cause of death'
        when death_type <> 'confirmed' then 'unknown type of death'
        when service_type ilike '%domiciliary%' then 'domiciliary care'
        else 'used'
    end as reason,
    reason = 'used' as used
from raw.notifications
inner join staging.snapshots on notifications.snapshot = snapshots.snapshot
cross join ending
