-- One row per row of each snapshot of the register in use. An undated snapshot has the date -infinity.
select register_date, locations.* exclude (snapshot)
from raw.locations
inner join staging.snapshots using (snapshot)
