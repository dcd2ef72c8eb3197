-- One row per estimate in either vintage. One that is new has no status_a; one that has gone, no status_b.
create or replace macro compare_vintages(a, b) as table
with earlier as (
    select * from estimates where vintage = a::varchar
),

later as (
    select * from estimates where vintage = b::varchar
)

select
    source,
    method,
    period,
    dimension,
    stratum,
    period_end,
    earlier.cfr as cfr_a,
    later.cfr as cfr_b,
    later.cfr - earlier.cfr as change,
    earlier.status as status_a,
    later.status as status_b
from earlier
full join later using (source, method, period, dimension, stratum, period_end)
