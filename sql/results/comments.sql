-- The data dictionary. docs/data-dictionary.md repeats it, and a test keeps the two alike.
comment on view vintages is 'One row per vintage.';
comment on column vintages.vintage is 'Its date, with .2, .3 and so on for later ones of that date.';
comment on column vintages.as_of is 'The date whose snapshots it used. Order by this and revision.';
comment on column vintages.revision is '1 for the first vintage of its date.';
comment on column vintages.created_at is 'When it was stored, in UTC.';
comment on column vintages.status is 'published, held or withdrawn: its last entry in vintage_log.';
comment on column vintages.replayed is 'Whether it was cut back from a later snapshot.';
comment on column vintages.settings is 'The settings that made it, as JSON.';
comment on column vintages.software_version is 'The version of cfrwarehouse that made it.';
comment on column vintages.reason is 'Why it was held, withdrawn or forced.';
comment on column vintages.published_at is 'When it was published, in UTC; NULL if it never was.';
comment on column vintages.previous is 'The published vintage that it followed when it was published.';
comment on column vintages.commentary is 'The paragraph added to its bulletin, if any.';
comment on column vintages.taken_down is 'Whether its edition was taken off the public site.';

comment on table vintage_log is 'One row per change in a vintage''s status.';
comment on column vintage_log.vintage is 'The vintage''s name.';
comment on column vintage_log.changed_at is 'When the status changed, in UTC.';
comment on column vintage_log.status is 'The new status: published, held or withdrawn.';
comment on column vintage_log.reason is 'Why it was held, withdrawn or forced.';
comment on column vintage_log.entry is 'The row''s place in the log, from 1.';
comment on column vintage_log.previous is 'On publication, the published vintage that it followed.';
comment on column vintage_log.taken_down is 'Whether this withdrawal also took the edition off the public site.';

comment on table inputs is 'One row per snapshot that a vintage used.';
comment on column inputs.vintage is 'The vintage''s name.';
comment on column inputs.feed is 'linelist, locations, notifications or series.';
comment on column inputs.snapshot is 'The snapshot''s number in the warehouse.';
comment on column inputs.as_of is 'The snapshot''s date.';
comment on column inputs.sha256 is 'The hash of the data that were loaded.';
comment on column inputs.role is
    'current if it was counted; earlier if it only informed the correction for late reports.';
comment on column inputs.rows is 'The rows that were read from it.';
comment on column inputs.stale is 'Whether a newer snapshot was overdue on the vintage''s date.';

comment on table sources is 'One row per source in a vintage.';
comment on column sources.vintage is 'The vintage''s name.';
comment on column sources.source is 'Where the counts come from: linelist, notifications or series.';
comment on column sources.first_day is 'The day of its first case or death.';
comment on column sources.last_day is 'The last day that it covers.';
comment on column sources.weekly is 'Whether it came as weekly totals, spread evenly over their days.';
comment on column sources.cases is 'All its cases.';
comment on column sources.deaths is 'All its deaths that count.';
comment on column sources.cases_linked is 'Cases at a care home''s postcode; NULL where there was no linkage.';

comment on view daily_counts is 'One row per day per stratum per vintage, zeros included.';
comment on column daily_counts.vintage is 'The vintage''s name.';
comment on column daily_counts.source is 'Where the counts come from: linelist, notifications or series.';
comment on column daily_counts.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column daily_counts.stratum is 'A value of the dimension; all for the total.';
comment on column daily_counts.date is 'The day.';
comment on column daily_counts.cases is 'Cases tested that day.';
comment on column daily_counts.deaths is 'Deaths that day; for notifications, deaths reported that day.';
comment on column daily_counts.cohort_deaths is 'Deaths so far among that day''s cases; for the line list only.';

comment on table delays is 'One row per month of test: the delay from test to death, or to its report.';
comment on column delays.vintage is 'The vintage''s name.';
comment on column delays.source is 'Where the counts come from: linelist, notifications or series.';
comment on column delays.month is 'The first day of the month of test; NULL for all months together.';
comment on column delays.n is 'The deaths among that month''s tests; NULL for a given delay.';
comment on column delays.mean is 'The mean in whole days, after the window has cut it.';
comment on column delays.mean_lower is 'The lower end of the mean''s 95% bootstrap interval.';
comment on column delays.mean_upper is 'The upper end of the mean''s 95% bootstrap interval.';
comment on column delays.sd is 'The standard deviation in whole days, after the window has cut it.';
comment on column delays.shape is 'The gamma''s shape, before the window cuts it; NULL if not a gamma.';
comment on column delays.scale is 'The gamma''s scale, in days.';
comment on column delays.pooled is 'Whether other months'' deaths went into this month''s fit.';

comment on table delay_pmf is 'One row per day of each month''s delay.';
comment on column delay_pmf.vintage is 'The vintage''s name.';
comment on column delay_pmf.source is 'Where the counts come from: linelist, notifications or series.';
comment on column delay_pmf.month is 'The first day of the month of test; NULL for all months together.';
comment on column delay_pmf.days is 'Days after the test.';
comment on column delay_pmf.probability is 'The share of deaths that fall on that day.';

comment on view estimates is 'One row per estimate per vintage, held and withdrawn ones included.';
comment on column estimates.vintage is 'The vintage''s name.';
comment on column estimates.source is 'Where the counts come from: linelist, notifications or series.';
comment on column estimates.method is 'cohort, backward, backward_shifted, forward or smooth.';
comment on column estimates.period is 'day, rolling_week, week, month or overall.';
comment on column estimates.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column estimates.stratum is 'A value of the dimension; all for the total.';
comment on column estimates.period_start is 'The period''s first day.';
comment on column estimates.period_end is 'The period''s last day.';
comment on column estimates.date_basis is 'Which date the period is by: test, death or report.';
comment on column estimates.deaths is 'The numerator: counted for the cohort and backward methods, else estimated.';
comment on column estimates.cases is 'The denominator: for the backward methods, cases spread over the delay.';
comment on column estimates.cfr is 'The case fatality risk, from 0 to 1; NULL unless ok or provisional.';
comment on column estimates.lower is 'The lower end of the 95% interval.';
comment on column estimates.upper is 'The upper end of the 95% interval.';
comment on column estimates.status is 'ok, provisional, or the reason why there is no value.';

comment on view latest_estimates is 'One row per estimate of the newest published vintage.';
comment on column latest_estimates.vintage is 'The vintage''s name.';
comment on column latest_estimates.source is 'Where the counts come from: linelist, notifications or series.';
comment on column latest_estimates.method is 'cohort, backward, backward_shifted, forward or smooth.';
comment on column latest_estimates.period is 'day, rolling_week, week, month or overall.';
comment on column latest_estimates.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column latest_estimates.stratum is 'A value of the dimension; all for the total.';
comment on column latest_estimates.period_start is 'The period''s first day.';
comment on column latest_estimates.period_end is 'The period''s last day.';
comment on column latest_estimates.date_basis is 'Which date the period is by: test, death or report.';
comment on column latest_estimates.deaths is
    'The numerator: counted for the cohort and backward methods, else estimated.';
comment on column latest_estimates.cases is 'The denominator: for the backward methods, cases spread over the delay.';
comment on column latest_estimates.cfr is 'The case fatality risk, from 0 to 1; NULL unless ok or provisional.';
comment on column latest_estimates.lower is 'The lower end of the 95% interval.';
comment on column latest_estimates.upper is 'The upper end of the 95% interval.';
comment on column latest_estimates.status is 'ok, provisional, or the reason why there is no value.';

comment on view risk_ratios is 'One row per comparison of two risks per vintage.';
comment on column risk_ratios.vintage is 'The vintage''s name.';
comment on column risk_ratios.source is 'Where the counts come from: linelist, notifications or series.';
comment on column risk_ratios.method is 'cohort or backward.';
comment on column risk_ratios.period is 'week, month or overall.';
comment on column risk_ratios.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column risk_ratios.stratum is 'A value of the dimension; all for the total.';
comment on column risk_ratios.period_end is 'The period''s last day.';
comment on column risk_ratios.reference is
    'What it is compared with: a stratum, rest (the other strata) or previous (the week before).';
comment on column risk_ratios.ratio is
    'The stratum''s risk over the reference''s; infinite if only the reference has no deaths.';
comment on column risk_ratios.lower is 'The lower end of the 95% interval.';
comment on column risk_ratios.upper is 'The upper end of the 95% interval.';
comment on column risk_ratios.p_value is 'The two-sided p-value for equal risks, not corrected for multiple tests.';

comment on view standardised is 'One row per age-standardised estimate per vintage.';
comment on column standardised.vintage is 'The vintage''s name.';
comment on column standardised.source is 'Where the counts come from: linelist, notifications or series.';
comment on column standardised.method is 'cohort or backward.';
comment on column standardised.period is 'week, month or overall.';
comment on column standardised.dimension is 'What the strata divide by: any dimension but age_band.';
comment on column standardised.stratum is 'A value of the dimension.';
comment on column standardised.period_start is 'The period''s first day.';
comment on column standardised.period_end is 'The period''s last day.';
comment on column standardised.date_basis is 'Which date the period is by: test, death or report.';
comment on column standardised.deaths is 'The unweighted numerator, over the known ages.';
comment on column standardised.cases is 'The unweighted denominator, over the known ages.';
comment on column standardised.cfr is 'The risk if the stratum had the age mix of all the vintage''s cases.';
comment on column standardised.lower is 'The lower end of the 95% interval.';
comment on column standardised.upper is 'The upper end of the 95% interval.';
comment on column standardised.status is 'ok, or the reason why an age band has no value.';

comment on table data_quality is 'One row per reason why a feed''s rows were used, changed or left out.';
comment on column data_quality.vintage is 'The vintage''s name.';
comment on column data_quality.feed is 'linelist, locations, notifications or series.';
comment on column data_quality.reason is 'What happened to the rows. Each row read is under one reason.';
comment on column data_quality.rows is 'How many rows.';
comment on column data_quality.cases is 'The cases on those rows; NULL if the feed has none.';
comment on column data_quality.deaths is 'The deaths on those rows; NULL if the feed has none.';
comment on column data_quality.used is 'Whether the rows went into the counts.';

comment on table notes is 'One row per warning given when a vintage was made.';
comment on column notes.vintage is 'The vintage''s name.';
comment on column notes.position is 'Its place among the vintage''s notes, from 1.';
comment on column notes.note is 'The warning. Its wording may change between releases.';
comment on column notes.code is 'Its kind, such as undated_deaths. Codes never change.';

comment on view revisions is 'One row per estimate, followed through the vintages that are now published.';
comment on column revisions.source is 'Where the counts come from: linelist, notifications or series.';
comment on column revisions.method is 'cohort, backward, backward_shifted, forward or smooth.';
comment on column revisions.period is 'day, rolling_week, week, month or overall.';
comment on column revisions.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column revisions.stratum is 'A value of the dimension; all for the total.';
comment on column revisions.period_end is 'The period''s last day.';
comment on column revisions.first_cfr is 'Its first published value.';
comment on column revisions.latest_cfr is 'Its latest published value.';
comment on column revisions.n_revisions is 'How many times the value changed from one to the next.';
comment on column revisions.spread is 'Its highest value less its lowest.';
comment on column revisions.days_to_settle is
    'Days from its first value until it stayed within 1% of latest_cfr.';

comment on view revision_causes is 'One row per weekly estimate that a vintage revised when it was published.';
comment on column revision_causes.vintage is 'The vintage''s name.';
comment on column revision_causes.previous is 'The published vintage that it followed.';
comment on column revision_causes.source is 'Where the counts come from: linelist, notifications or series.';
comment on column revision_causes.method is 'cohort, backward, backward_shifted or forward.';
comment on column revision_causes.period is 'week.';
comment on column revision_causes.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column revision_causes.stratum is 'A value of the dimension; all for the total.';
comment on column revision_causes.period_end is 'The period''s last day.';
comment on column revision_causes.change is 'The new cfr less the previous one.';
comment on column revision_causes.data is
    'The part due to late or corrected data; NULL if the parts cannot be told apart.';
comment on column revision_causes.delay is 'The part due to refitting the delay.';
comment on column revision_causes.settings is 'The part due to changed settings.';
comment on column revision_causes.method_change is 'The part due to a new version of the method.';

comment on table risk_changes is
    'One row per dimension and week: why the backward risk of four weeks differs from the four before.';
comment on column risk_changes.vintage is 'The vintage''s name.';
comment on column risk_changes.source is 'Where the counts come from: linelist, notifications or series.';
comment on column risk_changes.dimension is 'What the strata divide by, such as region.';
comment on column risk_changes.period_start is 'The first day of the later four weeks.';
comment on column risk_changes.period_end is 'Their last day.';
comment on column risk_changes.change is
'Their risk less that of the four weeks before, as a proportion: mix + within.';
comment on column risk_changes.mix is 'The part due to cases shifting between strata.';
comment on column risk_changes.within is 'The part due to risk changing within strata.';

comment on table notification_delays is
    'One row per vintage that was asked to fit the delay from death to notification.';
comment on column notification_delays.vintage is 'The vintage''s name.';
comment on column notification_delays.source is 'notifications.';
comment on column notification_delays.fitted is 'Whether a fitted delay was used; if not, 4 days were assumed.';
comment on column notification_delays.mean is 'The mean days from death to notification.';
comment on column notification_delays.late_share is
'The share notified more than 14 days after the death; NULL unless fitted.';
comment on column notification_delays.ratio is
'Notified deaths for each line-list death; NULL if the data were too few to try a fit.';

comment on table method_versions is 'One row per method per vintage: the version that gave its numbers.';
comment on column method_versions.vintage is 'The vintage''s name.';
comment on column method_versions.method is 'A method such as smooth, or a computed table such as delays.';
comment on column method_versions.version is 'From 1. It rises when the same data would give other numbers.';

comment on table late_reports is 'One row per source: how the smooth method allowed for late reports.';
comment on column late_reports.vintage is 'The vintage''s name.';
comment on column late_reports.source is 'Where the counts come from: linelist, notifications or series.';
comment on column late_reports.snapshots is 'How many earlier snapshots it could learn from.';
comment on column late_reports.corrected is 'Whether the latest weeks are corrected; if not, they are likely too low.';
comment on column late_reports.cases_known is 'The share of the latest week''s cases thought to be reported so far.';
comment on column late_reports.deaths_known is 'The share of the latest week''s deaths thought to be reported so far.';
comment on column late_reports.smooth_leads is
'The same as corrected. Under version 1 of smooth, it also needed a better record than backward.';
comment on column late_reports.irregularity is
'How irregular reporting has been, from 0.1 (as predicted) to 1; the correction is trusted less as it rises.';

comment on table completeness is 'One row per number of days since an event: the share reported by then.';
comment on column completeness.vintage is 'The vintage''s name.';
comment on column completeness.source is 'Where the counts come from: linelist, notifications or series.';
comment on column completeness.age_days is 'Days before the source''s last day.';
comment on column completeness.cases is 'The share of that day''s cases that is known.';
comment on column completeness.deaths is 'The share of the deaths on that day that is known.';
comment on column completeness.cohort_deaths is 'The share known of the deaths that will follow that day''s tests.';

comment on table track_record is
    'One row per method and number of weeks back: its past estimates against the final values.';
comment on column track_record.vintage is 'The vintage''s name.';
comment on column track_record.source is 'Where the counts come from: linelist, notifications or series.';
comment on column track_record.method is 'The method that is scored.';
comment on column track_record.weeks_back is '0 for the latest week at the time, 1 for the week before, and so on.';
comment on column track_record.weeks is 'How many weeks have settled and were scored.';
comment on column track_record.error is 'The mean size of the error, as a share of the final value.';
comment on column track_record.bias is 'The mean signed error, as a share of the final value.';
comment on column track_record.coverage is 'The share of its 95% intervals that contained the final value.';

comment on table risk_flags is 'One row per stratum: whether its recent risk has clearly moved.';
comment on column risk_flags.vintage is 'The vintage''s name.';
comment on column risk_flags.source is 'Where the counts come from: linelist, notifications or series.';
comment on column risk_flags.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column risk_flags.stratum is 'A value of the dimension; all for the total.';
comment on column risk_flags.period_start is 'The recent period''s first day.';
comment on column risk_flags.period_end is 'The recent period''s last day.';
comment on column risk_flags.reference_start is 'The first day of the earlier period.';
comment on column risk_flags.reference_end is 'The last day of the earlier period.';
comment on column risk_flags.ratio is 'The recent risk over the earlier one.';
comment on column risk_flags.lower is 'The lower end of the 95% interval.';
comment on column risk_flags.upper is 'The upper end of the 95% interval.';
comment on column risk_flags.p_value is 'The two-sided p-value for equal risks, not corrected for multiple tests.';
comment on column risk_flags.moved is 'rose or fell, after allowing for the number of strata; else NULL.';

comment on table expected_deaths is
'One row per stratum: its deaths against those expected from the ages and dates of its cases.';
comment on column expected_deaths.vintage is 'The vintage''s name.';
comment on column expected_deaths.source is 'Where the counts come from: linelist, notifications or series.';
comment on column expected_deaths.dimension is 'What the strata divide by, such as region; never age_band or all.';
comment on column expected_deaths.stratum is 'A value of the dimension.';
comment on column expected_deaths.period_start is 'The source''s first day.';
comment on column expected_deaths.period_end is 'Its last day, less the reporting lag.';
comment on column expected_deaths.observed is 'The stratum''s deaths in the period, by date of death or report.';
comment on column expected_deaths.expected is
'Its deaths at the risk of all cases of the same age band and day of test.';
comment on column expected_deaths.ratio is 'observed / expected; NULL where none are expected.';
comment on column expected_deaths.lower is 'The lower end of the ratio''s 95% interval, allowing for overdispersion.';
comment on column expected_deaths.upper is 'The upper end of that interval.';
comment on column expected_deaths.flag is 'higher or lower where the ratio is beyond its limits; else NULL.';
comment on column expected_deaths.dispersion is 'The variance allowed for, as a multiple of the Poisson variance.';
comment on column expected_deaths.lower_limit is
'The funnel''s lower limit for the ratio, allowing for the number of strata; NULL for unknown.';
comment on column expected_deaths.upper_limit is 'The funnel''s upper limit.';

comment on table vintage_store.runs is 'Internal: one row per vintage. Use vintages.';
comment on column vintage_store.runs.vintage is 'The vintage''s name.';
comment on column vintage_store.runs.as_of is 'Its date.';
comment on column vintage_store.runs.revision is '1 for the first of its date.';
comment on column vintage_store.runs.created_at is 'When it was stored, in UTC.';
comment on column vintage_store.runs.replayed is 'Whether it was cut back from a later snapshot.';
comment on column vintage_store.runs.settings is 'Its settings, as JSON.';
comment on column vintage_store.runs.software_version is 'The version that made it.';

comment on table vintage_store.commentary is 'Internal: one row per commentary given. The last one stands.';
comment on column vintage_store.commentary.vintage is 'The vintage''s name.';
comment on column vintage_store.commentary.entry is 'The row''s place in the table, from 1.';
comment on column vintage_store.commentary.added_at is 'When it was given, in UTC.';
comment on column vintage_store.commentary.text is 'The paragraph; blank removes it.';

comment on table vintage_store.series is 'Internal: one row per run of rows that share their labels.';
comment on column vintage_store.series.series is 'Its number.';
comment on column vintage_store.series.kind is 'The view that shows its rows.';
comment on column vintage_store.series.source is 'As in that view.';
comment on column vintage_store.series.method is 'As in that view.';
comment on column vintage_store.series.period is 'As in that view.';
comment on column vintage_store.series.dimension is 'As in that view.';
comment on column vintage_store.series.stratum is 'As in that view.';
comment on column vintage_store.series.date_basis is 'As in that view.';
comment on column vintage_store.series.reference is 'As in that view.';

comment on table vintage_store.contents is 'Internal: one row per block of a series in a vintage.';
comment on column vintage_store.contents.vintage is 'The vintage''s name.';
comment on column vintage_store.contents.series is 'The series'' number.';
comment on column vintage_store.contents.block is 'The block that holds a stretch of its rows.';

comment on table vintage_store.blocks is 'Internal: one row per block of rows.';
comment on column vintage_store.blocks.block is 'Its number, in the order of storing.';
comment on column vintage_store.blocks.vintage is 'The vintage that stored it.';
comment on column vintage_store.blocks.hash is 'The hash of its rows, by which later vintages share it.';

comment on table vintage_store.estimate_rows is 'Internal: the rows behind estimates and standardised.';
comment on column vintage_store.estimate_rows.block is 'The block that the row belongs to.';
comment on column vintage_store.estimate_rows.date is 'The period''s last day.';
comment on column vintage_store.estimate_rows.deaths is 'The numerator.';
comment on column vintage_store.estimate_rows.cases is 'The denominator.';
comment on column vintage_store.estimate_rows.cfr is 'The risk; NULL where it is deaths over cases, or there is none.';
comment on column vintage_store.estimate_rows.lower is 'The lower end of the 95% interval.';
comment on column vintage_store.estimate_rows.upper is 'The upper end of the 95% interval.';
comment on column vintage_store.estimate_rows.status is 'As in estimates.';

comment on table vintage_store.ratio_rows is 'Internal: the rows behind risk_ratios.';
comment on column vintage_store.ratio_rows.block is 'The block that the row belongs to.';
comment on column vintage_store.ratio_rows.date is 'The period''s last day.';
comment on column vintage_store.ratio_rows.ratio is 'The risk ratio.';
comment on column vintage_store.ratio_rows.lower is 'The lower end of the 95% interval.';
comment on column vintage_store.ratio_rows.upper is 'The upper end of the 95% interval.';
comment on column vintage_store.ratio_rows.p_value is 'As in risk_ratios.';

comment on table vintage_store.count_rows is 'Internal: the rows behind daily_counts.';
comment on column vintage_store.count_rows.block is 'The block that the row belongs to.';
comment on column vintage_store.count_rows.date is 'The day.';
comment on column vintage_store.count_rows.cases is 'Its cases.';
comment on column vintage_store.count_rows.deaths is 'Its deaths.';
comment on column vintage_store.count_rows.cohort_deaths is 'The deaths among its cases.';

comment on table vintage_store.causes is 'Internal: the rows behind revision_causes.';
comment on column vintage_store.causes.vintage is 'The vintage''s name.';
comment on column vintage_store.causes.previous is 'The vintage that it followed.';
comment on column vintage_store.causes.series is 'The series'' number.';
comment on column vintage_store.causes.period_end is 'The week''s last day.';
comment on column vintage_store.causes.change is 'The change in cfr.';
comment on column vintage_store.causes.data is 'The part due to data.';
comment on column vintage_store.causes.delay is 'The part due to the delay.';
comment on column vintage_store.causes.settings is 'The part due to settings.';
comment on column vintage_store.causes.method_change is 'The part due to a change of method.';

comment on table vintage_store.checksums is 'Internal: one row per computed table per vintage.';
comment on column vintage_store.checksums.vintage is 'The vintage''s name.';
comment on column vintage_store.checksums.table_name is 'The table.';
comment on column vintage_store.checksums.column_names is 'The columns that the checksum covers.';
comment on column vintage_store.checksums.sha256 is 'The checksum of the vintage''s rows, as they were stored.';

comment on macro table estimates_as_of is  -- noqa: PRS
    'The estimates of the newest published vintage dated on or before a date.';
comment on macro table estimates_published_at is
    'What latest_estimates would have given at a moment, in UTC unless it names an offset.';
comment on macro table compare_vintages is
    'Every estimate in either of two vintages, side by side. An unknown name is an error.';
comment on macro table vintage_store.assemble is 'Internal: puts estimates together from their blocks.';

comment on table forecasts is
'One row per stratum and week: the deaths to expect in the four weeks after the latest complete one.';
comment on column forecasts.vintage is 'The vintage''s name.';
comment on column forecasts.source is 'Where the counts come from: linelist, notifications or series.';
comment on column forecasts.dimension is 'What the strata divide by, such as region; all for the total.';
comment on column forecasts.stratum is 'A value of the dimension.';
comment on column forecasts.period_start is 'The week''s first day.';
comment on column forecasts.period_end is 'Its last day.';
comment on column forecasts.weeks_ahead is '1 for the week after the latest complete one, up to 4.';
comment on column forecasts.deaths is
'The deaths expected, by date of death or report, once all are reported; NULL where the data cannot support a forecast.';
comment on column forecasts.lower is 'The lower end of the 95% prediction interval, in whole deaths.';
comment on column forecasts.upper is 'The upper end of that interval.';
comment on column forecasts.from_known_cases is
'How many of those deaths are among people who have already tested positive; the rest rely on a guess about future cases.';
