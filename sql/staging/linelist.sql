-- One row per row of the line list in use.
select linelist.* exclude (snapshot)
from raw.linelist
semi join staging.snapshots using (snapshot)
