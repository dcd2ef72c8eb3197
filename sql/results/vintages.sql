-- One row per vintage, with its status as the log now has it.
with last_entries as (
    select
        vintage,
        arg_max(status, entry) as status,
        arg_max_null(reason, entry) as reason,
        min(changed_at) filter (where status = 'published') as published_at,
        any_value(previous) as previous,
        bool_or(taken_down) as taken_down
    from vintage_log
    group by vintage
),

last_commentary as (
    select vintage, nullif(arg_max(text, entry), '') as commentary
    from vintage_store.commentary
    group by vintage
)

select
    r.vintage,
    r.as_of,
    r.revision,
    r.created_at,
    e.status,
    r.replayed,
    r.settings,
    r.software_version,
    e.reason,
    e.published_at,
    e.previous,
    c.commentary,
    e.taken_down
from vintage_store.runs as r
inner join last_entries as e on r.vintage = e.vintage
left join last_commentary as c on r.vintage = c.vintage
order by r.as_of, r.revision
