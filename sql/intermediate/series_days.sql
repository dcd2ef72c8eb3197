-- One row per day, stratum and count of the series, marked as used if it falls by the series' last day.
-- materialized: table

-- A count ends where any stratum stops being reported: from there on, its total would be too low.
with reported as (
    select measure, weekly, last_day, least(max(date), min(date) filter (where amount is null) - 1) as reported_to
    from staging.series
    group by all
),

-- The series ends when either count does. A weekly count is cut back by whole weeks.
series_end as (
    select
        min(reported_to - (step * ceil(greatest(reported_to - last_day, 0) / step))::integer) as last_day,
        count(*) = 2 as has_both
    from (select *, if(weekly, 7, 1) as step from reported)
)

select
    series.* exclude (amount, extras, extra_columns, weekly, last_day),
    list_transform(extra_names, lambda d: extras[list_position(extra_columns, d)]) as extras,
    if(measure = 'cases', amount, 0) as cases,
    if(measure = 'deaths', amount, 0) as deaths,
    series_end.last_day,
    case
        when not has_both then 'cases or deaths missing'
        when date > series_end.last_day then 'after the last day'
        else 'used'
    end as reason,
    reason = 'used' as used
from staging.series
cross join series_end
cross join intermediate.extra_dimensions
where amount is not null
