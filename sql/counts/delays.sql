-- One row per day of test and delay, for the line list's deaths that count.
select specimen_date, death_date - specimen_date as delay_days, sum(deaths)::double as deaths
from intermediate.grouped_tests
where death_date is not null
group by all
having sum(deaths) > 0
