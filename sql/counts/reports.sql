-- One row per day of test, of death and of each one's report, for a line list that says when they were reported.
-- Nothing is reported before it happens, nor a death before its case. A blank report date means no lateness.
select
    specimen_date,
    greatest(specimen_date, report_date) as case_reported,
    death_date,
    if(death_date is null, null, greatest(death_date, death_report_date, case_reported)) as death_reported,
    sum(cases) as cases,
    sum(if(death_date is null, 0, deaths))::double as deaths
from intermediate.counted_tests
group by all
