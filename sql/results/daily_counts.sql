-- One row per day per stratum per vintage, zeros included.
select c.vintage, s.source, s.dimension, s.stratum, r.date, r.cases, r.deaths, r.cohort_deaths
from vintage_store.contents as c
inner join vintage_store.series as s on c.series = s.series
inner join vintage_store.count_rows as r on c.block = r.block
