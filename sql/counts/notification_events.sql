-- One row per report of deaths that counts, with its strata.
-- feed: notifications
select 'notifications' as feed, report_date as date, * exclude (report_date)
from intermediate.notification_definition
where used
