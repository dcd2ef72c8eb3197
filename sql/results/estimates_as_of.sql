-- One row per estimate of the newest published vintage dated on or before `on_date`, corrections included.
-- A macro is pasted into the caller's query. So in each one an argument is read apart from any table, whose
-- columns would capture it, and tables are named in full, or the caller's own `with` could stand in for them.
create or replace macro estimates_as_of(on_date) as table
with asked as (
    select on_date::date as last_date
)

select *
from vintage_store.assemble('estimates', false, (
    select v.vintage
    from asked
    inner join main.vintages as v on v.as_of <= asked.last_date
    where v.status = 'published'
    order by v.as_of desc, v.revision desc
    limit 1
))
