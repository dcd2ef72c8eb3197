-- If unknown outcomes are excluded: one row per group of tests still in follow-up, with its cases scaled down.
-- Older cases have lost some survivors and these have not yet, which would look like a fall in risk. So each survivor
-- counts as the chance of not being lost, judging by the latest cases whose follow-up has ended.
-- materialized: table
with candidates as (
    select grouped_tests.*, if(death_date is null, cases, greatest(cases - deaths, 0)) as survivors
    from intermediate.grouped_tests
    cross join derived.rules
    where exclude_unknown_outcomes and (used or reason = 'outcome unknown')
),

-- The last four weeks of tests whose follow-up has ended, or as many more days as give 500 cases.
reference as (
    select *
    from candidates
    where not in_follow_up
    qualify
        specimen_date > max(specimen_date) over () - 28
        or sum(cases) over (order by specimen_date desc) - sum(cases) over (partition by specimen_date) < 500
),

-- For each day in follow-up: the share lost, of reference cases who were alive as long after their test.
days as (
    select
        day,
        1 - sum(if(used, 0, cases)) / sum(if(death_date - specimen_date <= last_day - day, survivors, cases))
            as share_kept
    from (select distinct specimen_date as day from candidates where in_follow_up)
    cross join reference
    inner join staging.snapshots on feed = 'linelist'
    group by day
),

-- Some strata lose more than others. Each one's share is drawn towards the overall share, as by 20 more cases.
strata as (
    select
        (age_band, span, region, extras_key) as stratum,
        sum(sum(if(used, cases, 0))) over () / sum(sum(cases)) over () as overall,
        (sum(if(used, cases, 0)) + 20 * overall) / (sum(cases) + 20) / overall as relative
    from reference
    group by stratum
),

-- Each day's total does not depend on the strata, which only share it out.
scaled as (
    select
        candidates.*,
        survivors * if(isfinite(relative), relative, 1) as portion,
        share_kept * sum(survivors) over by_day * portion / nullif(sum(portion) over by_day, 0) as kept
    from candidates
    left join days on specimen_date = day
    left join strata on (age_band, span, region, extras_key) is not distinct from stratum
    where in_follow_up
    window by_day as (partition by specimen_date)
)

select * exclude (survivors, portion, kept) replace (if(isfinite(kept), cases - survivors + kept, cases) as cases)
from scaled
