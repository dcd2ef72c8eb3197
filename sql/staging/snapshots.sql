-- One row per snapshot in use, for each thing that it supplies: a feed, or one count of a series.
-- warehouse/snapshots.py chooses them. Nothing that a snapshot dates after its last_day counts.
-- materialized: table
select snapshots.*, supplies, register_date, last_day
from raw.snapshots
inner join derived.selection using (snapshot)
