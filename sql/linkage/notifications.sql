-- One row per report of deaths that counts, with the strata that its location's postcode had on that day.
with reports as (
    select * from staging.notifications where used
),

listings as (
    select * from linkage.listings semi join reports using (location_id)
),

-- Where a location has only ever had one postcode, any one edition can speak for the rest.
agreement as (
    select location_id, count(distinct postcode) = 1 and count(postcode) = count(*) as steady
    from listings
    group by location_id
),

editions as (
    select listings.*, unnest(if(steady, [date '-infinity'], editions)) as edition
    from listings
    inner join agreement using (location_id)
),

listed as (
    select location_id, edition, coalesce(min(postcode) filter (where care_home), min(postcode)) as postcode
    from editions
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
