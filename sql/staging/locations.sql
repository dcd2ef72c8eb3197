-- One row per row of each edition of the register in use. An undated edition comes before all others.
select edition, location_id, postcode, region, local_authority, care_home, nursing, beds
from raw.locations
inner join staging.snapshots on locations.snapshot = snapshots.snapshot
