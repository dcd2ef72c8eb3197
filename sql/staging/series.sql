-- One row per day and stratum for each of the series' two counts, which may come from different files.
select
    series.* exclude (snapshot, cases, deaths),
    supplies as measure,
    if(supplies = 'cases', cases, deaths) as amount,
    extra_columns,
    weekly,
    last_day
from raw.series
inner join staging.snapshots using (snapshot)
