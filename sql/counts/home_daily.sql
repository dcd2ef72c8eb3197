-- One row per care-home postcode per day with a case, a death or a notified death.
-- Homes that share a postcode share a row, since a case cannot be traced to one of them.
-- Whatever matched no home is under a null postcode, so that the columns add up to the totals.
with events as (
    select
        postcode as home_postcode,
        unnest([
            { 'date': specimen_date, 'cases': cases, 'deaths': 0 },
            { 'date': death_date, 'cases': 0, 'deaths': deaths }
        ], recursive := true)
    from linkage.cases
    union all by name
    select postcode as home_postcode, report_date as date, deaths as notified_deaths
    from intermediate.notification_definition
    left join linkage.care_homes using (span)
    where used
),

totals as (
    select
        home_postcode,
        date,
        coalesce(sum(cases), 0)::bigint as cases,
        coalesce(sum(deaths), 0)::bigint as deaths,
        coalesce(sum(notified_deaths), 0)::bigint as notified_deaths
    from events
    where date is not null
    group by all
),

dated_listings as (  -- noqa: ST03
    select *, unnest(register_dates) as register_date from intermediate.distinct_locations where care_home
),

homes as (
    select
        postcode,
        valid_from as listed_from,
        lead(valid_from, 1, date 'infinity') over (partition by postcode order by valid_from) as listed_until,
        list_sort(list_distinct(flatten(list(location_ids)))) as location_ids,
        sum(beds)::bigint as beds
    from linkage.open_homes('dated_listings')
    group by postcode, valid_from
)

select
    home_postcode as postcode,
    date,
    location_ids,
    beds,
    intermediate.stratum_name(region) as region,
    intermediate.stratum_name(local_authority) as local_authority,
    intermediate.stratum_name(care_type) as care_type,
    cases,
    deaths,
    notified_deaths
from totals
left join homes on home_postcode = homes.postcode and date >= listed_from and date < listed_until
left join linkage.care_homes on home_postcode = care_homes.postcode and date >= valid_from and date < valid_until
where cases + deaths + notified_deaths > 0
