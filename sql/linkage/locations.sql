-- One row per location per postcode per edition. A register may list a location once for each of its services.
with spellings as (
    select postcode, staging.postcode_key(postcode) as postcode_key
    from (select distinct postcode from staging.locations)
)

select
    edition,
    location_id,
    postcode_key as postcode,
    bool_or(care_home) as is_care_home,
    bool_or(nursing) filter (where care_home) as is_nursing,
    min(region) as region,
    min(local_authority) as local_authority,
    max(beds) as beds
from staging.locations
inner join spellings on locations.postcode = spellings.postcode
where postcode_key <> ''
group by all
