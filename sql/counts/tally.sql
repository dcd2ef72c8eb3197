-- One row per kind of line-list row. This is the one pass over the people: every total is a sum of these.
select
    reason,
    used,
    linked,
    specimen_date,
    death_date,
    region,
    -- Carried only when wanted, since it makes for many more kinds.
    if(by_local_authority, local_authority, null) as local_authority,
    age_band,
    care_type,
    other_strata,
    count(*) as row_count,
    sum(cases)::bigint as cases,
    sum(deaths)::bigint as deaths
from linkage.tests
cross join (select 'local_authority' in dimensions as by_local_authority from derived.rules)
group by all
