-- Each row of a table of tests, under the first reason that leaves it out or changes it, and with its age band.
-- death_date becomes the day on which the row's deaths count, and null where they do not. A date on a row that
-- counts no death is not a death.
-- It is a macro so that the same rules serve for people, one by one, and for like tests already added up.
create or replace macro staging.with_reasons(table_name) as table (
    with judged as (
        select
            given.*,
            age_band,
            case
                when specimen_date > last_day then 'tested after the last day'
                when is_repeat then 'repeat test'
                when deaths > 0 and death_date < specimen_date - 7 then 'died over 7 days before the test'
                else left_out_by_age
            end as left_out_as,
            case
                when deaths = 0 then null
                when death_date is null then 'death with no usable date'
                when death_date > last_day then 'death after the last day'
                when death_date < specimen_date then 'post-mortem test'
                when death_date - specimen_date > death_window_days then 'death after the window'
            end as changed_as
        from query_table(table_name) as given
        inner join staging.ages on given.age_key = ages.age_key
        inner join staging.snapshots on feed = 'linelist'
        cross join derived.rules
    )

    select
        * exclude (age_key, death_date, is_repeat, left_out_as, changed_as),
        case
            when left_out_as is not null or deaths = 0 then null
            when changed_as is null then death_date
            when changed_as = 'post-mortem test' then specimen_date
        end as death_date,
        coalesce(left_out_as, changed_as, 'used') as reason,
        left_out_as is null as used
    from judged
)
