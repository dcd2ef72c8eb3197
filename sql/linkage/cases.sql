-- One row per case that counts, or per weighted row of cases, with its strata.
with counted as (  -- noqa: ST03
    select * from staging.with_reasons('linkage.tests') where used
)

select
    person_id,
    specimen_date,
    death_date,
    death_date - specimen_date as delay_days,
    cases,
    if(death_date is null, 0, deaths) as deaths,
    age_from,
    age_to,
    postcode is not null as linked,
    postcode,
    staging.stratum(region) as region,
    staging.stratum(local_authority) as local_authority,
    staging.stratum(age_band) as age_band,
    staging.stratum(care_type) as care_type,
    map(
        other_names,
        list_transform(other_names, lambda d: staging.stratum(own_values[list_position(own_names, d)]))
    ) as other_strata
from linkage.with_strata('counted')
cross join staging.own_columns
