-- What lets a vintage be verified after a method has changed.
create table method_versions (
    vintage varchar not null,
    method varchar not null,
    version integer not null
);

insert into method_versions
select
    vintage,
    unnest([
        'backward', 'cohort', 'forward', 'backward_shifted', 'smooth',
        'daily_counts', 'sources', 'data_quality', 'delays', 'delay_pmf', 'estimates', 'risk_ratios',
        'standardised', 'late_reports', 'completeness', 'track_record', 'risk_flags'
    ]),
    1
from vintage_store.runs;

create table vintage_store.checksums (
    vintage varchar not null,
    table_name varchar not null,
    column_names varchar[] not null,
    sha256 varchar not null
);

alter table vintage_store.causes add column method_change double default 0;
