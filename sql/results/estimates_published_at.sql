-- One row per estimate of the vintage that was the newest published one at `moment`.
-- The log is in UTC, and so is a moment that names no offset, whatever the client's time zone.
create or replace macro estimates_published_at(moment) as table
with asked as (
    select
        case
            when regexp_matches(moment::varchar, ':\d\d(\.\d+)?(Z|[+-]\d\d(:?\d\d)?)$')
                then make_timestamp(epoch_us(moment::varchar::timestamptz))
            else moment::varchar::timestamp
        end as utc
),

standing as (
    select vintage
    from asked
    inner join main.vintage_log on changed_at <= utc
    group by vintage
    having arg_max(status, entry) = 'published'
)

select *
from vintage_store.assemble('estimates', false, (
    select r.vintage
    from vintage_store.runs as r
    inner join standing as s on r.vintage = s.vintage
    order by r.as_of desc, r.revision desc
    limit 1
))
