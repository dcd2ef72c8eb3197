-- One row per row of the line list whose id may be on another, marked as a case or as a repeat of one.
-- A person's earliest death moves to their last case, so that it counts once.
with repeated as (
    -- A test after the last day is not yet known, so it says nothing of the person.
    select linelist.*, specimen_date > last_day as too_late
    from staging.linelist
    semi join staging.repeated_ids on linelist.id_hash = repeated_ids.id_hash
    inner join staging.snapshots on feed = 'linelist'
),

earliest as (
    select person_id, too_late, min((death_date, -deaths)) as death
    from repeated
    where deaths > 0
    group by all
),

ordered as (
    select
        * exclude (death_date, deaths),
        row_number() over by_test as test_number,
        lag(specimen_date) over by_test as last_test
    from repeated
    window by_test as (
        partition by person_id, too_late
        -- A row that counts no case comes last.
        -- The fuller row wins a tie, and the values themselves settle the rest, whatever the file's order.
        order by
            cases = 0,
            specimen_date,
            cases desc,
            (age_from is null)::integer + (postcode is null)::integer + (region is null)::integer,
            age_from, age_to, postcode, region,
            list_count(own_strata::varchar[]) desc, own_strata
    )
),

-- After a death, only a first post-mortem swab can start a new case.
marked as (
    select
        ordered.*,
        death[1] as died,
        -death[2] as died_count,
        test_number = 1 or (
            cases > 0
            and coalesce(specimen_date - last_test > reinfection_days, false)
            and coalesce(last_test < died and specimen_date - died <= 7, true)
        ) as is_case
    from ordered
    left join earliest using (person_id, too_late)
    cross join derived.rules
),

last_cases as (
    select person_id, too_late, max(test_number) as test_number, true as has_death
    from marked
    where is_case and died_count > 0
    group by person_id, too_late
)

select
    * exclude (too_late, test_number, last_test, died, died_count, is_case, has_death),
    if(has_death, died, null) as death_date,
    if(has_death, least(died_count, nullif(cases, 0)), 0) as deaths,
    not is_case as is_repeat
from marked
left join last_cases using (person_id, too_late, test_number)
