-- One row per estimate of a kind, put together from its blocks: in every vintage, or only in one.
-- The vintage is chosen before the blocks are joined. DuckDB will not move a choice made by a subquery
-- inside a view, so latest_estimates would otherwise read every vintage.
create or replace macro vintage_store.assemble(of_kind, in_every_vintage, in_vintage) as table
with chosen as (
    select * from vintage_store.contents where in_every_vintage or vintage = in_vintage
)

select
    c.vintage,
    s.source,
    s.method,
    s.period,
    s.dimension,
    s.stratum,
    case s.period
        when 'day' then r.date
        when 'month' then r.date - (day(r.date) - 1)::integer
        when 'overall' then o.first_day
        else r.date - 6
    end as period_start,
    r.date as period_end,
    s.date_basis,
    r.deaths,
    r.cases,
    -- To save room, cfr is stored only where it is not deaths over cases.
    coalesce(r.cfr, case when r.lower is not null then least(r.deaths / r.cases, 1) end) as cfr,
    r.lower,
    r.upper,
    r.status
from chosen as c
inner join vintage_store.series as s on c.series = s.series
inner join main.sources as o on c.vintage = o.vintage and s.source = o.source
inner join vintage_store.estimate_rows as r on c.block = r.block
where s.kind = of_kind
