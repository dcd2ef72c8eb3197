-- One row per test whose person id may be on another row, marked as a case or as a repeat test.
-- A person's first test is a case, and so is one more than reinfection_days after their previous test.
-- Their earliest death moves to their last case, so that it counts once.
with repeated as (
    -- A test dated or reported after the last day is not yet known, so it must not affect the person's earlier tests.
    select weighted_tests.*, greatest(specimen_date, report_date) > last_day as after_last_day
    from intermediate.weighted_tests
    semi join intermediate.repeated_ids using (id_hash)
    inner join staging.snapshots on feed = 'linelist'
),

people as (
    select
        person_id,
        after_last_day,
        min((death_date, -deaths, death_report_date)) filter (where deaths > 0) as death,
        bool_or(if(deaths > 0, true, outcome_known)) as outcome_known
    from repeated
    group by all
),

ordered as (
    select
        * exclude (death_date, deaths, death_report_date, outcome_known),
        row_number() over by_test as test_number,
        lag(specimen_date) over by_test as last_test
    from repeated
    window by_test as (
        partition by person_id, after_last_day
        -- A row that counts no case comes last.
        -- On a tie the row with fewer blanks wins, then the lower values, so that the file's order never matters.
        order by
            cases = 0,
            specimen_date,
            cases desc,
            (age_from is null)::integer + (postcode is null)::integer + (region is null)::integer,
            age_from, age_to, postcode, region,
            list_count(extras_key::varchar[]) desc, extras_key, report_date
    )
),

-- After a death, only a first post-mortem swab can start a new case.
marked as (
    select
        ordered.*,
        outcome_known,
        death[1] as died,
        -death[2] as died_count,
        death[3] as death_reported,
        test_number = 1 or (
            cases > 0
            and coalesce(specimen_date - last_test > reinfection_days, false)
            and coalesce(last_test < died and specimen_date - died <= 7, true)
        ) as is_case
    from ordered
    inner join people using (person_id, after_last_day)
    cross join derived.rules
),

last_cases as (
    select person_id, after_last_day, max(test_number) as test_number, true as has_death
    from marked
    where is_case and died_count > 0
    group by person_id, after_last_day
)

select
    * exclude (after_last_day, test_number, last_test, died, died_count, death_reported, is_case, has_death),
    if(has_death, died, null) as death_date,
    if(has_death, death_reported, null) as death_report_date,
    if(has_death, least(died_count, nullif(cases, 0)), 0) as deaths,
    not is_case as is_repeat
from marked
left join last_cases using (person_id, after_last_day, test_number)
