-- One row per feed, dimension, stratum and day on which anything happened.
with events as (
    select * from counts.events
),

wanted as (
    select unnest(dimensions) as dimension from derived.rules
),

labelled as (
    select feed, 'all' as dimension, 'all' as label, date, cases, deaths, cohort_deaths from events
    union all
    select feed, dimension, region, date, cases, deaths, cohort_deaths
    from events inner join wanted on dimension = 'region'
    union all
    select feed, dimension, local_authority, date, cases, deaths, cohort_deaths
    from events inner join wanted on dimension = 'local_authority'
    union all
    select feed, dimension, age_band, date, cases, deaths, cohort_deaths
    from events inner join wanted on dimension = 'age_band'
    union all
    select feed, dimension, care_type, date, cases, deaths, cohort_deaths
    from events inner join wanted on dimension = 'care_type'
    union all
    select feed, dimension, own_values[list_position(own_names, dimension)], date, cases, deaths, cohort_deaths
    from events
    cross join (select own_names, unnest(other_names) as dimension from staging.own_columns)
)

select
    feed,
    dimension,
    staging.stratum(label) as stratum,
    date,
    sum(cases) as cases,
    sum(deaths) as deaths,
    sum(cohort_deaths) as cohort_deaths
from labelled
group by all
