-- One row per row of the line list, with the cases and deaths that it stands for.
-- For speed, the id, the age and the extra dimensions each get a key that is quicker to compare than the value.
select
    person_id,
    if(person_id is null, null, hash(person_id)) as id_hash,
    specimen_date,
    death_date,
    report_date,
    death_report_date,
    -- Null where the file gives no outcomes, or the person is still ill. Someone lost after the window survived it.
    case
        when outcome in ('died', 'recovered') then true
        when outcome = 'lost' then coalesce(outcome_date - specimen_date > death_window_days, false)
        when outcome = 'unknown' then false
    end as outcome_known,
    age_from,
    age_to,
    coalesce(age_from::integer * 1000, -1000) + coalesce(age_to, 999) as age_key,
    postcode,
    region,
    if(extras is null, null, list_select(extras, linelist_positions)::varchar) as extras_key,
    intermediate.case_weight(cases) as cases,
    intermediate.death_weight(linelist.cases, deaths, death_date, death_undated) as deaths
from staging.linelist
cross join intermediate.extra_dimensions
cross join derived.rules
