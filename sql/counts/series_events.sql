-- One row per day and stratum, for each of the series' two counts.
-- feed: series
select 'series' as feed, * from intermediate.series_days where used
