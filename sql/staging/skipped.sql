-- One row per reason why rows of a snapshot in use were not loaded.
select feed, skipped.* exclude (snapshot)
from raw.skipped
inner join (select distinct snapshot, feed from staging.snapshots) using (snapshot)
