-- One row per row of the line list, under the first reason that leaves it out or changes it.
-- death_date is the day on which the row's deaths count, and null where they do not.
with every_row as (
    select linelist.*, false as is_repeat
    from staging.linelist
    anti join staging.repeated_ids on linelist.id_hash = repeated_ids.id_hash
    union all by name
    select * from staging.repeats
),

judged as (
    select
        every_row.*,
        age_band,
        case
            when specimen_date > last_day then 'tested after the last day'
            when is_repeat then 'repeat test'
            when death_date < specimen_date - 7 then 'died over 7 days before the test'
            else left_out_by_age
        end as left_out_as,
        case
            when deaths = 0 then null
            when death_date is null then 'death with no usable date'
            when death_date > last_day then 'death after the last day'
            when death_date < specimen_date then 'post-mortem test'
            when death_date - specimen_date > death_window_days then 'death after the window'
        end as changed_as
    from every_row
    left join staging.ages
        on every_row.age_from is not distinct from ages.age_from and every_row.age_to is not distinct from ages.age_to
    cross join derived.rules
)

select
    * exclude (id_hash, death_date, last_day, is_repeat, left_out_as, changed_as),
    case
        when left_out_as is not null then null
        when changed_as is null then death_date
        when changed_as = 'post-mortem test' then specimen_date
    end as death_date,
    coalesce(left_out_as, changed_as, 'used') as reason,
    left_out_as is null as used
from judged
