-- One row per case, or per weighted row of cases, with its strata. intermediate.case_definition says who counts.
with counted as (  -- noqa: ST03
    select * from intermediate.case_definition('linkage.tests') where used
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
    intermediate.stratum_name(region) as region,
    intermediate.stratum_name(local_authority) as local_authority,
    intermediate.stratum_name(age_band) as age_band,
    intermediate.stratum_name(care_type) as care_type,
    map(
        other_names,
        list_transform(other_names, lambda d: intermediate.stratum_name(extras[list_position(extra_names, d)]))
    ) as other_strata
from linkage.with_strata('counted')
cross join (
    select extra_names, list_filter(extra_names, lambda d: d not in ('local_authority', 'care_type')) as other_names
    from intermediate.extra_dimensions
)
