-- One row per care-home postcode and span: a run of days over which its strata stay the same.
-- Homes often share a postcode; merging them first keeps a join from multiplying cases.
-- materialized: table
with listings as (
    select * from intermediate.distinct_locations where care_home and postcode is not null
),

-- For speed, a postcode whose listings never differ is treated as having a single snapshot.
stability as (
    select postcode, count(distinct row(region, local_authority, nursing)) = 1 as unchanged
    from listings
    group by postcode
),

dated_listings as (  -- noqa: ST03
    select listings.*, unnest(if(unchanged, [date '-infinity'], register_dates)) as register_date
    from listings
    inner join stability using (postcode)
),

listed as (
    select
        valid_from,
        postcode,
        min(region) as region,
        min(local_authority) as local_authority,
        case
            when bool_or(nursing) and not bool_and(nursing) then 'mixed'
            when count(nursing) < count(*) then null
            when bool_or(nursing) then 'nursing'
            else 'residential'
        end as care_type
    from linkage.open_homes('dated_listings')
    group by all
),

spans as (
    select
        row_number() over (order by postcode, valid_from)::integer as span,
        *,
        -- One sort serves both windows.
        if(
            lead(postcode) over (order by postcode, valid_from) = postcode,
            lead(valid_from) over (order by postcode, valid_from),
            date 'infinity'
        ) as valid_until
    from listed
),

-- Spans with the same stratum in every chosen dimension share a span_group, so that tests can be grouped by it.
span_groups as (
    select min(span) as span_group, unnest(list(span)) as span
    from spans
    cross join derived.rules
    group by region, care_type, if('local_authority' in dimensions, local_authority, null)
)

select spans.*, span_group
from spans
inner join span_groups using (span)
