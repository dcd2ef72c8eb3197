-- One row per day and combination of strata, for the notified deaths that count.
-- A stratum is right only if it is a chosen dimension, since reports are grouped by span_group.
-- feed: notifications
with reported as (
    select report_date as date, span_group as span, last_day, sum(deaths) as deaths
    from intermediate.notification_definition
    where used
    group by all
)

select 'notifications' as feed, date, last_day, deaths, region, local_authority, care_type
from reported
left join linkage.care_homes using (span)
