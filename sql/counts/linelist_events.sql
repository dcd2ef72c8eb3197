-- One row per day and combination of strata, for the line list's cases or for its deaths.
-- A stratum from the register is right only if it is a chosen dimension, since tests were grouped by span_group.
-- feed: linelist
with tests as not materialized (
    select * from intermediate.counted_tests
),

tested_or_died as (  -- noqa: ST03
    select
        specimen_date as date, age_band, span, region, extras_key,
        sum(cases) as cases,
        0 as deaths,
        sum(if(death_date is null, 0, tests.deaths))::bigint as cohort_deaths
    from tests
    group by date, age_band, span, region, extras_key
    union all
    select death_date, age_band, span, region, extras_key, 0, sum(deaths)::bigint, 0
    from tests
    where death_date is not null
    group by all
)

select feed, last_day, with_strata.*
from linkage.with_strata('tested_or_died') as with_strata
inner join staging.snapshots on feed = 'linelist'
