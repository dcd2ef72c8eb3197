-- One row per row of the line list, with its weights. A death date on a row that counts no death is not a death.
with weighted as (
    select
        linelist.* exclude (cases, deaths),
        last_day,
        coalesce(cases, 1) as cases,
        coalesce(deaths, if(death_date is not null or death_undated, coalesce(linelist.cases, 1), 0)) as deaths
    from raw.linelist
    inner join staging.snapshots on linelist.snapshot = snapshots.snapshot
)

select
    person_id,
    -- Null on rows that cannot repeat another. Numbers are quicker to compare than text, and take less memory.
    if(person_id is not null and specimen_date <= last_day, hash(person_id), null) as id_hash,
    specimen_date,
    if(deaths > 0, death_date, null) as death_date,
    last_day,
    age_from,
    age_to,
    postcode,
    region,
    extras[local_authority_place] as local_authority,
    lower(extras[care_type_place]) as care_type,
    list_select(extras, other_places) as other_strata,
    cases,
    deaths
from weighted
cross join staging.other_dimensions
