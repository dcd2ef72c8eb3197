-- Who counts as a case, and whose death counts.
-- Gives each row of a table of tests its age band, whether it is used, and the first reason that leaves it out or
-- changes it. death_date becomes the day on which the row's deaths count, or null if they do not.
-- It is a macro so that one definition serves for single tests and for intermediate.grouped_tests.
create or replace macro intermediate.case_definition(table_name) as table (
    with judged as (
        select
            tests.*,
            age_band,
            specimen_date + follow_up_days >= last_day as in_follow_up,
            deaths = 0 and not outcome_known and not in_follow_up as is_lost,
            case
                when specimen_date > last_day then 'tested after the last day'
                when report_date > last_day then 'reported after the last day'
                when is_repeat then 'repeat test'
                when deaths > 0 and death_date < specimen_date - 7 then 'died over 7 days before the test'
                when left_out_by_age is not null then left_out_by_age
                when linked_only and span is null then 'not linked to a care home'
                when exclude_unknown_outcomes and is_lost then 'outcome unknown'
            end as left_out_as,
            case
                when is_lost then 'outcome unknown'
                when deaths = 0 then null
                when death_date is null then 'death with no usable date'
                when death_date > last_day then 'death after the last day'
                when death_report_date > last_day then 'death reported after the last day'
                when death_date < specimen_date then 'post-mortem test'
                when death_date - specimen_date > death_window_days then 'death after the window'
            end as changed_as
        from query_table(table_name) as tests
        inner join intermediate.age_bands on tests.age_key = age_bands.age_key
        inner join staging.snapshots on feed = 'linelist'
        cross join derived.rules
    )

    select
        * exclude (age_key, death_date, is_repeat, outcome_known, is_lost, left_out_as, changed_as),
        case
            when left_out_as is not null or deaths = 0 then null
            when changed_as is null then death_date
            when changed_as = 'post-mortem test' then specimen_date
        end as death_date,
        coalesce(left_out_as, changed_as, 'used') as reason,
        left_out_as is null as used
    from judged
)
