-- One row per day per stratum for each of the series' two counts, which may come from different files.
with amounts as (
    select
        series.* exclude (cases, deaths),
        supplies,
        weekly,
        last_day,
        if(supplies = 'cases', cases, deaths) as amount
    from raw.series
    inner join staging.snapshots on series.snapshot = snapshots.snapshot
),

-- A count ends where any stratum stops being reported: from there on, its total would be too low.
reported as (
    select supplies, weekly, last_day, least(max(date), min(date) filter (where amount is null) - 1) as reported_to
    from amounts
    group by all
),

-- A weekly count is cut back by whole weeks.
ending as (
    select
        min(reported_to - (step * ceil(greatest(reported_to - last_day, 0) / step))::integer) as last_day,
        count(*) = 2 as has_both
    from (select *, if(weekly, 7, 1) as step from reported)
),

-- A column gives strata only when both counts have it.
shared as (
    select
        bool_and('region' in snapshots.columns) as has_region,
        bool_and('age_band' in snapshots.columns) as has_age_band,
        bool_and('care_type' in snapshots.columns) as has_care_type
    from staging.snapshots
    where feed = 'series'
)

select
    date,
    if(has_region, region, null) as region,
    if(has_age_band, age_band, null) as age_band,
    if(has_care_type, care_type, null) as care_type,
    supplies,
    if(supplies = 'cases', amount, 0) as cases,
    if(supplies = 'deaths', amount, 0) as deaths,
    ending.last_day,
    case
        when not has_both then 'cases or deaths missing'
        when date > ending.last_day then 'after the last day'
        else 'used'
    end as reason,
    reason = 'used' as used
from amounts
cross join ending
cross join shared
where amount is not null
