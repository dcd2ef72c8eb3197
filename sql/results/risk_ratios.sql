-- One row per comparison of two risks per vintage.
select
    c.vintage,
    s.source,
    s.method,
    s.period,
    s.dimension,
    s.stratum,
    r.date as period_end,
    s.reference,
    r.ratio,
    r.lower,
    r.upper,
    r.p_value
from vintage_store.contents as c
inner join vintage_store.series as s on c.series = s.series
inner join vintage_store.ratio_rows as r on c.block = r.block
