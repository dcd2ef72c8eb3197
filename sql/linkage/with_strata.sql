-- Each row of a table of tests, with the strata of the care home that it matched.
-- Where there is no match, or the register leaves a stratum blank, the line list's own column is used.
create or replace macro linkage.with_strata(table_name) as table (
    select
        tests.* exclude (span, region, extras_key),
        extras_key::varchar[] as extras,
        care_homes.postcode,
        coalesce(care_homes.region, tests.region) as region,
        coalesce(care_homes.local_authority, extras[list_position(extra_names, 'local_authority')]) as local_authority,
        coalesce(care_homes.care_type, lower(extras[list_position(extra_names, 'care_type')])) as care_type
    from query_table(table_name) as tests
    left join linkage.care_homes using (span)
    cross join intermediate.extra_dimensions
)
