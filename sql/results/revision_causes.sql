-- One row per weekly estimate that a vintage revised, against the vintage published before it.
-- The smooth method is left out: it moves every row every time, and splitting that takes another fit.
select
    c.vintage,
    c.previous,
    s.source,
    s.method,
    s.period,
    s.dimension,
    s.stratum,
    c.period_end,
    c.change,
    c.data,
    c.delay,
    c.settings,
    if(c.data is null, null, c.method_change) as method_change
from vintage_store.causes as c
inner join vintage_store.series as s on c.series = s.series
