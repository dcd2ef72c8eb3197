-- One row per distinct listing of a location in the register, with the snapshots that list it so.
-- Few locations change from month to month, so for speed this stands in for all the snapshots.
-- materialized: table
with listings as (
    select * exclude (register_date), list(register_date) as register_dates
    from staging.locations
    group by all
)

select * replace (nullif(linkage.normalise_postcode(postcode), '') as postcode)
from listings
