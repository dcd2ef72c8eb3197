-- One row per report of deaths that counts, with the strata that its location's postcode had on that day.
with reports as (
    select * from staging.notifications where used
),

listed as (
    select location_id, edition, coalesce(min(postcode) filter (where is_care_home), min(postcode)) as postcode
    from linkage.locations
    semi join reports on locations.location_id = reports.location_id
    group by all
),

addresses as (
    select
        location_id,
        postcode,
        if(lag(edition) over by_edition is null, date '-infinity', edition) as valid_from,
        lead(edition, 1, date 'infinity') over by_edition as valid_until
    from listed
    window by_edition as (partition by location_id order by edition)
)

select
    reports.location_id,
    report_date,
    deaths,
    postcodes.postcode as home_postcode,
    region,
    local_authority,
    care_type
from reports
left join addresses
    on
        reports.location_id = addresses.location_id
        and report_date >= addresses.valid_from and report_date < addresses.valid_until
left join linkage.postcodes
    on
        addresses.postcode = postcodes.postcode
        and report_date >= postcodes.valid_from and report_date < postcodes.valid_until
