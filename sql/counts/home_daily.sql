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
    select home_postcode, report_date as date, deaths as notified_deaths
    from linkage.notifications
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

listed as (
    select postcode, edition, location_id, max(beds) as beds
    from (select *, unnest(editions) as edition from intermediate.distinct_locations where care_home)
    group by all
),

homes as (
    select
        postcode,
        if(lag(edition) over by_edition is null, date '-infinity', edition) as listed_from,
        lead(edition, 1, date 'infinity') over by_edition as listed_until,
        list_sort(list(location_id)) as location_ids,
        sum(beds)::bigint as beds
    from listed
    group by postcode, edition
    window by_edition as (partition by postcode order by edition)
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
