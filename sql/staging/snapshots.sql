-- One row per snapshot in use, for each thing that it supplies: a feed, an edition of the register, or one count of
-- a series. Nothing that it dates after last_day counts.
with run as (
    select
        coalesce(as_of, (select max(as_of) from raw.snapshots where feed <> 'locations'), date 'infinity') as run_date,
        replayed
    from derived.rules
),

offered as (
    select
        snapshots.*,
        least(as_of, run_date) as last_day,
        unnest(if(feed = 'series', list_intersect(snapshots.columns, ['cases', 'deaths']), [feed])) as supplies,
        case when feed = 'locations' then if(dated, as_of, date '-infinity') end as edition,
        as_of <= run_date or not dated or (replayed and feed <> 'locations') as known
    from raw.snapshots
    cross join run
),

-- Editions of the register from after the run count only when there is no other.
eligible as (
    select * from offered
    qualify known or (feed = 'locations' and not bool_or(known) over (partition by feed))
)

select * exclude (known)
from eligible
qualify row_number() over (partition by supplies, edition order by if(dated, as_of, null) desc, snapshot desc) = 1
