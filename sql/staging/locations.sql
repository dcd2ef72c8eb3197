-- One row per row of each edition of the register in use. An undated edition has the date -infinity.
select edition, locations.* exclude (snapshot)
from raw.locations
inner join staging.snapshots using (snapshot)
