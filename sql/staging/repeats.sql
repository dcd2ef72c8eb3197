-- One row per row of the line list whose id may be on another, marked as a case or as a repeat of one.
-- A person's earliest death moves to their last case, so that it counts once.
with ordered as (
    select
        linelist.* exclude (death_date, deaths),
        row_number() over person as test_number,
        lag(specimen_date) over person as last_test,
        first_value(death_date) over earliest_death as death_date,
        first_value(deaths) over earliest_death as deaths
    from staging.linelist
    semi join staging.repeated_ids on linelist.id_hash = repeated_ids.id_hash
    window
        person as (
            partition by person_id
            -- The fuller row wins a tie, and the values themselves settle the rest, whatever the file's order.
            order by
                specimen_date,
                cases desc,
                (age_from is null)::integer + (postcode is null)::integer + (region is null)::integer,
                age_from, age_to, postcode, region, local_authority, care_type, other_strata
        ),
        earliest_death as (partition by person_id order by linelist.death_date nulls last, linelist.deaths desc)
),

-- After a death, only a first post-mortem swab can start a new case.
marked as (
    select
        ordered.*,
        test_number = 1 or (
            coalesce(specimen_date - last_test > reinfection_days, false)
            and coalesce(last_test < death_date and specimen_date - death_date <= 7, true)
        ) as is_case
    from ordered
    cross join derived.rules
),

placed as (
    select
        *,
        is_case and lead(is_case) over (partition by person_id order by is_case, test_number) is null as is_last_case
    from marked
)

select
    * exclude (test_number, last_test, death_date, deaths, is_case, is_last_case),
    if(is_last_case, death_date, null) as death_date,
    if(is_last_case, least(deaths, cases), 0) as deaths,
    not is_case as is_repeat
from placed
