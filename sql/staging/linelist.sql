-- One row per row of the line list, with its weights.
-- Every row passes through here, so it is given keys that are quick to compare.
select
    person_id,
    if(person_id is null, null, hash(person_id)) as id_hash,
    specimen_date,
    death_date,
    age_from,
    age_to,
    coalesce(age_from::integer * 1000, -1000) + coalesce(age_to, 999) as age_key,
    postcode,
    region,
    -- The list as text, which groups far faster.
    if(extras is null, null, list_select(extras, own_places)::varchar) as own_strata,
    coalesce(cases, 1) as cases,
    coalesce(deaths, if(death_date is not null or death_undated, coalesce(cases, 1), 0)) as deaths
from raw.linelist
inner join staging.snapshots on linelist.snapshot = snapshots.snapshot
cross join staging.own_columns
