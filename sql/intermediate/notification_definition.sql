-- Which notified deaths count. One row per report, under the first reason that leaves it out.
-- Notified deaths are set against the line list's cases, so they end when either feed does.
-- materialized: table
with source_end as (
    select min(last_day) as last_day from staging.snapshots where feed in ('linelist', 'notifications')
)

select
    notifications.* exclude (death_type, service_type, place),
    source_end.last_day,
    case
        when report_date > source_end.last_day then 'reported after the last day'
        when death_type = 'suspected' then 'suspected, not confirmed'
        when death_type = 'other' then 'another cause of death'
        when death_type <> 'confirmed' then 'unknown type of death'
        when contains(lower(service_type), 'domiciliary') then 'domiciliary care'
        when linked_only and span is null then 'not linked to a care home'
        else 'used'
    end as reason,
    reason = 'used' as used
from linkage.notifications
cross join source_end
cross join derived.rules
