-- One row per care-home postcode per span of days over which its strata stay the same.
-- The first span reaches back, and the last forward, without end: so homes not yet listed, or closed, keep their cases.
-- Homes often share a postcode; merging them first keeps a join from multiplying cases.
with listed as (
    select
        edition,
        postcode,
        min(region) as region,
        min(local_authority) as local_authority,
        case
            when bool_or(is_nursing) and not bool_and(is_nursing) then 'mixed'
            when count(is_nursing) < count(*) then null
            when bool_or(is_nursing) then 'nursing'
            else 'residential'
        end as care_type
    from linkage.locations
    where is_care_home
    group by all
),

changes as (
    select *, lag(edition) over by_edition is null as is_first
    from listed
    window by_edition as (partition by postcode order by edition)
    qualify
        is_first
        or region is distinct from lag(region) over by_edition
        or local_authority is distinct from lag(local_authority) over by_edition
        or care_type is distinct from lag(care_type) over by_edition
)

select
    postcode,
    if(is_first, date '-infinity', edition) as valid_from,
    lead(edition, 1, date 'infinity') over (partition by postcode order by edition) as valid_until,
    region,
    local_authority,
    care_type
from changes
