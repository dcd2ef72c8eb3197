-- One row per group of tests that are alike in all that matters to a count, with the case definition applied.
-- For speed, this is a run's one pass over the people: they are grouped by a few small keys before any rule is applied.
-- materialized: table
with grouped as (  -- noqa: ST03
    select
        specimen_date,
        death_date,
        report_date,
        death_report_date,
        outcome_known,
        is_repeat,
        age_group_key as age_key,
        span_group as span,
        region,
        extras_key,
        cases,
        deaths,
        count(*) as row_count
    from linkage.tests
    inner join intermediate.age_bands using (age_key)
    group by all
)

select * replace (cases * row_count as cases, deaths * row_count as deaths)
from intermediate.case_definition('grouped')
