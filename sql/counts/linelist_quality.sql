-- The line list's rows, cases and deaths under each reason.
-- feed: linelist
select
    'linelist' as feed, reason, used,
    sum(row_count) as row_count, sum(cases)::double as cases, sum(deaths)::double as deaths
from intermediate.grouped_tests
group by all
