-- One row per care-home postcode and span: a run of days over which its strata stay the same.
-- The first span has no start and the last no end, so a home keeps cases from before its listing or after closing.
-- Homes often share a postcode; merging them first keeps a join from multiplying cases.
-- materialized: table
with listings as (
    select * from intermediate.distinct_locations where care_home and postcode is not null
),

-- For speed, a postcode whose listings never differ is treated as having a single edition.
stability as (
    select postcode, count(distinct row(region, local_authority, nursing)) = 1 as unchanged
    from listings
    group by postcode
),

editions as (
    select listings.*, unnest(if(unchanged, [date '-infinity'], editions)) as edition
    from listings
    inner join stability using (postcode)
),

-- A register may list a home once for each of its services.
homes as (
    select
        edition,
        postcode,
        min(region) as region,
        min(local_authority) as local_authority,
        bool_or(nursing) as nursing
    from editions
    group by edition, postcode, location_id
),

listed as (
    select
        edition,
        postcode,
        min(region) as region,
        min(local_authority) as local_authority,
        case
            when bool_or(nursing) and not bool_and(nursing) then 'mixed'
            when count(nursing) < count(*) then null
            when bool_or(nursing) then 'nursing'
            else 'residential'
        end as care_type
    from homes
    group by all
),

spans as (
    select
        row_number() over (order by postcode, edition)::integer as span,
        * exclude (edition),
        if(lag(edition) over by_edition is null, date '-infinity', edition) as valid_from,
        lead(edition, 1, date 'infinity') over by_edition as valid_until
    from listed
    window by_edition as (partition by postcode order by edition)
)

-- Spans with the same stratum in every chosen dimension share a span_group, so that tests can be grouped by it.
select
    spans.*,
    min(span) over (partition by region, care_type, if('local_authority' in dimensions, local_authority, null))
        as span_group
from spans
cross join derived.rules
