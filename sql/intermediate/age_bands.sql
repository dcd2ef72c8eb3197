-- One row per age, or band of ages, in the line list: the age band that it falls in, or why it is left out.
-- Ages that are treated alike share an age_group_key, so that tests can be grouped by it.
-- materialized: table
with found as (
    select distinct age_key, age_from, age_to from intermediate.weighted_tests
),

source_bands as (
    select age_from, coalesce(age_to, 999) as age_to
    from found
    cross join derived.rules
    where age_from >= min_age and age_to is distinct from age_from
),

chosen_cuts as (
    select unnest(rules.age_bands) as cut from derived.rules
),

nesting as (
    select count(*) = 0 as nested
    from chosen_cuts
    inner join source_bands on cut > age_from and cut <= age_to
),

-- Where the source's bands do not nest in the chosen ones, their edges replace the cuts that would split them.
candidate_cuts as (
    select 0 as cut
    union distinct
    select cut from chosen_cuts
    union distinct
    select unnest([age_from, age_to + 1]) from source_bands cross join nesting where not nested
),

cuts as (
    select cut, lead(cut) over (order by cut) - 1 as oldest
    from candidate_cuts
    where cut < 999 and not exists (select 1 from source_bands where cut > age_from and cut <= age_to)
)

select
    age_key,
    case when oldest is null then cut || '+' when oldest = cut then cut::varchar else cut || '-' || oldest end
        as age_band,
    case
        when min_age = 0 or age_from >= min_age or 'age' not in snapshots.columns then null
        when age_from is null then 'age not given'
        when age_to < min_age then 'under the minimum age'
        else 'age band spans the minimum age'
    end as left_out_by_age,
    min(age_key) over (partition by age_band, left_out_by_age) as age_group_key,
    nested
from found
left join cuts on age_from between cut and coalesce(oldest, 999)
inner join staging.snapshots on feed = 'linelist'
cross join derived.rules
cross join nesting
