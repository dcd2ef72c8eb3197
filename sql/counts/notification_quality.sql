-- The notifications' rows and deaths under each reason.
-- feed: notifications
select 'notifications' as feed, reason, used, count(*) as row_count, sum(deaths) as deaths
from intermediate.notification_definition
group by all
