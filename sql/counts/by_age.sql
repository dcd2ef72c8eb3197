-- One row per source, region or care type, age band and day on which anything happened: what standardising needs.
select
    feed as source,
    dimension,
    staging.stratum(if(dimension = 'region', region, care_type)) as stratum,
    staging.stratum(events.age_band) as age_band,
    date,
    sum(cases)::double as cases,
    sum(deaths)::double as deaths,
    sum(cohort_deaths)::double as cohort_deaths
from counts.events
cross join (select unnest(['region', 'care_type']) as dimension)
where feed <> 'notifications'
group by all
