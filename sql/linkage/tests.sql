-- One row per row of the line list, with the strata that its postcode had on the day of the test.
-- Where the register has nothing to say, the line list's own columns stand.
select
    tests.* exclude (postcode, region, local_authority, care_type),
    spellings.postcode as home_postcode,
    coalesce(spellings.region, tests.region) as region,
    coalesce(spellings.local_authority, tests.local_authority) as local_authority,
    coalesce(spellings.care_type, tests.care_type) as care_type,
    valid_from is not null as linked
from staging.tests
left join linkage.spellings
    on tests.postcode = spelling and specimen_date >= valid_from and specimen_date < valid_until
