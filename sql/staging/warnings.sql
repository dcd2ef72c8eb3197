-- One row per warning that was stored when a snapshot in use was loaded.
select snapshot, file_name, code, text
from raw.warnings
inner join (select distinct snapshot, file_name from staging.snapshots) using (snapshot)
