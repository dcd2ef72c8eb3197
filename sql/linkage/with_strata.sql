-- Each row of a table of tests, with the strata of its span. Where the register has nothing to say, the line
-- list's own columns stand.
create or replace macro linkage.with_strata(table_name) as table (
    select
        given.* exclude (span, region, own_strata),
        given.own_strata::varchar[] as own_values,
        postcodes.postcode,
        coalesce(postcodes.region, given.region) as region,
        coalesce(postcodes.local_authority, own_values[list_position(own_names, 'local_authority')])
            as local_authority,
        coalesce(postcodes.care_type, lower(own_values[list_position(own_names, 'care_type')])) as care_type
    from query_table(table_name) as given
    left join linkage.postcodes on given.span = postcodes.span
    cross join staging.own_columns
)
