-- One row per age-standardised estimate per vintage.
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
    coalesce(r.cfr, case when r.lower is not null then least(r.deaths / r.cases, 1) end) as cfr,
    r.lower,
    r.upper,
    r.status
from vintage_store.contents as c
inner join vintage_store.series as s on c.series = s.series
inner join sources as o on c.vintage = o.vintage and s.source = o.source
inner join vintage_store.estimate_rows as r on c.block = r.block
where s.kind = 'standardised'
