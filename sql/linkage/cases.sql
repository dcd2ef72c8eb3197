-- One row per case that counts, or per weighted row of cases, with its strata.
select
    person_id,
    specimen_date,
    death_date,
    death_date - specimen_date as delay_days,
    cases,
    if(death_date is null, 0, deaths) as deaths,
    age_from,
    age_to,
    linked,
    home_postcode as postcode,
    staging.stratum(region) as region,
    staging.stratum(local_authority) as local_authority,
    staging.stratum(age_band) as age_band,
    staging.stratum(care_type) as care_type,
    map(other_names, list_transform(other_names, lambda d, i: staging.stratum(other_strata[i]))) as other_strata
from linkage.tests
cross join staging.other_dimensions
where used
