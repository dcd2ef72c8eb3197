-- One row per way in which the register has listed a location, with the editions that list it so.
-- Few locations change from month to month, so this is little longer than one edition.
with listings as (
    select location_id, postcode, region, local_authority, care_home, nursing, beds, list(edition) as editions
    from staging.locations
    group by all
)

select * replace (nullif(staging.postcode_key(postcode), '') as postcode)
from listings
