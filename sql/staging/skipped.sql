-- One row per reason why rows of a snapshot in use were not loaded.
select feed, reason, skipped.rows, cases, deaths
from raw.skipped
inner join (select distinct snapshot, feed from staging.snapshots) as in_use on skipped.snapshot = in_use.snapshot
