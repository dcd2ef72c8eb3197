-- One row per row that was left out or changed. Where used is true, the case counts and only its death was touched.
-- Rows that were never loaded come as one row per reason, with their number.
select
    'linelist' as feed,
    reason,
    used,
    1::bigint as "rows",
    cases::double as cases,
    deaths::double as deaths,
    specimen_date as date,
    person_id,
    null::varchar as location_id
from intermediate.case_definition('linkage.tests')
where reason <> 'used'
union all
select 'notifications', reason, used, 1, null, deaths, report_date, null, location_id
from intermediate.notification_definition
where not used
union all
select 'locations', 'not a care home', false, 1, null, null, nullif(register_date, date '-infinity'), null, location_id
from staging.locations
where not care_home
union all
-- A series is stored by day, not by row of its file, so these are counts without rows.
select 'series', reason, used, 0, cases, deaths, date, null, null
from intermediate.series_days
where not used and cases + deaths > 0
union all
select feed, reason, false, skipped.rows, cases, deaths, null, null, null
from staging.skipped
