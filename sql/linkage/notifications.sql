-- One row per report of deaths, with the span of linkage.care_homes that its location's postcode had on that day.
with reports as (
    select * from staging.notifications
),

listings as (
    select * from intermediate.distinct_locations semi join reports using (location_id)
),

-- For speed, a location that has only ever had one postcode is treated as having a single snapshot.
stability as (
    select location_id, count(distinct postcode) = 1 and count(postcode) = count(*) as unchanged
    from listings
    group by location_id
),

dated_listings as (
    select listings.*, unnest(if(unchanged, [date '-infinity'], register_dates)) as register_date
    from listings
    inner join stability using (location_id)
),

listed as (
    select location_id, register_date, coalesce(min(postcode) filter (where care_home), min(postcode)) as postcode
    from dated_listings
    group by all
),

addresses as (
    select
        location_id,
        postcode,
        if(lag(register_date) over by_date is null, date '-infinity', register_date) as valid_from,
        lead(register_date, 1, date 'infinity') over by_date as valid_until
    from listed
    window by_date as (partition by location_id order by register_date)
)

select reports.*, span, span_group
from reports
left join addresses
    on
        reports.location_id = addresses.location_id
        and report_date >= addresses.valid_from and report_date < addresses.valid_until
left join linkage.care_homes
    on
        addresses.postcode = care_homes.postcode
        and report_date >= care_homes.valid_from and report_date < care_homes.valid_until
