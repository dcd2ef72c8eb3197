-- One row per estimate of the newest published vintage dated on or before `on_date`, corrections included.
create or replace macro estimates_as_of(on_date) as table
select *
from vintage_store.assemble('estimates', false, (
    select v.vintage
    from vintages as v
    where v.status = 'published' and v.as_of <= on_date::date
    order by v.as_of desc, v.revision desc
    limit 1
))
