-- One row per distinct listing of a location in the register, with the editions that list it so.
-- Few locations change from month to month, so for speed this stands in for all the editions.
-- materialized: table
with listings as (
    select * exclude (edition), list(edition) as editions
    from staging.locations
    group by all
)

select * replace (nullif(linkage.normalise_postcode(postcode), '') as postcode)
from listings
