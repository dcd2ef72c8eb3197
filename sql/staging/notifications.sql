-- One row per row of the notifications in use.
select notifications.* exclude (snapshot)
from raw.notifications
semi join staging.snapshots using (snapshot)
