-- One row: the dimensions that come from a line list's or a series' extra columns, such as sex.
-- From here on, every list of extras is in the order of extra_names. Position 0 stands for a missing column.
-- materialized: table
with supplied as (
    select
        flatten(list(extra_columns)) as in_any,
        any_value(extra_columns) filter (where feed = 'linelist') as in_linelist
    from staging.snapshots
)

select
    list_filter(dimensions, lambda d: d in in_any and d not in ('region', 'age_band')) as extra_names,
    list_transform(extra_names, lambda d: coalesce(list_position(in_linelist, d), 0)) as linelist_positions
from supplied
cross join derived.rules
