-- One row per feed, dimension, stratum, age band and day on which anything happened.
-- Every dimension is split by age here, so that any of them can be standardised.
-- materialized: table
with dimensions as (
    select dimension, list_position(extra_names, dimension) as extra_position
    from (select unnest(['all'] || dimensions) as dimension from derived.rules)
    cross join intermediate.extra_dimensions
),

labelled as (
    select
        feed,
        dimension,
        coalesce(
            case dimension
                when 'all' then 'all'
                when 'region' then region
                when 'local_authority' then local_authority
                when 'age_band' then age_band
                when 'care_type' then care_type
            end,
            extras[extra_position]
        ) as label,
        age_band,
        date,
        last_day,
        cases,
        deaths,
        cohort_deaths
    from counts.events
    cross join dimensions
)

select
    feed,
    dimension,
    intermediate.stratum_name(label) as stratum,
    intermediate.stratum_name(labelled.age_band) as age_band,
    date,
    any_value(last_day) as last_day,
    sum(cases) as cases,
    sum(deaths) as deaths,
    sum(cohort_deaths) as cohort_deaths
from labelled
group by all
