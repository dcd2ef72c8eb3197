-- One row per kind of test. This is the one pass over the people, so it adds them up by a few small keys, before
-- any rule or name is applied. One age stands for all that are treated alike, and so does one span.
with alike as (  -- noqa: ST03
    select
        specimen_date,
        death_date,
        is_repeat,
        like_age_key as age_key,
        like_span as span,
        region,
        own_strata,
        cases,
        deaths,
        count(*) as row_count
    from linkage.tests
    inner join staging.ages on tests.age_key = ages.age_key
    group by all
)

select * replace (cases * row_count as cases, deaths * row_count as deaths)
from staging.with_reasons('alike')
