-- One row per estimate in either vintage. One that is new has no status_a; one that has gone, no status_b.
create or replace macro compare_vintages(a, b) as table
with asked as (
    select unnest(['a', 'b']) as side, unnest([a::varchar, b::varchar]) as wanted
),

-- A misspelt name would otherwise compare as a vintage with no estimates.
known as (
    select
        side,
        coalesce(runs.vintage, error('There is no vintage "' || wanted || '". Quote a name from `vintages`.')) as name
    from asked
    left join vintage_store.runs on wanted = runs.vintage
),

earlier as (
    select * from vintage_store.assemble('estimates', false, (select name from known where side = 'a'))
),

later as (
    select * from vintage_store.assemble('estimates', false, (select name from known where side = 'b'))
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
