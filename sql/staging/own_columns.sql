-- One row: the dimensions that the line list's other columns supply, and their places among its extras.
select
    list_filter(dimensions, lambda d: d in extra_columns and d not in ('region', 'age_band')) as own_names,
    list_transform(own_names, lambda d: list_position(extra_columns, d)) as own_places,
    -- Those that the register cannot supply.
    list_filter(own_names, lambda d: d not in ('local_authority', 'care_type')) as other_names
from staging.snapshots
cross join derived.rules
where feed = 'linelist'
