-- One row: the dimensions that only the line list's own columns supply, and their places among its extras.
with named as (
    select
        extra_columns,
        list_filter(
            dimensions,
            lambda d: d in extra_columns and d not in ('region', 'local_authority', 'care_type', 'age_band')
        ) as other_names
    from staging.snapshots
    cross join derived.rules
    where feed = 'linelist'
)

select
    other_names,
    list_transform(other_names, lambda d: list_position(extra_columns, d)) as other_places,
    list_position(extra_columns, 'local_authority') as local_authority_place,
    list_position(extra_columns, 'care_type') as care_type_place
from named
