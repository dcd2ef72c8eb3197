-- Every vintage. Rows are only ever added. sql/results/comments.sql describes each table and column.
create table vintage_log (
    vintage varchar not null,
    changed_at timestamp not null,
    status varchar not null,
    reason varchar,
    entry integer not null,
    previous varchar
);

create table inputs (
    vintage varchar not null,
    feed varchar not null,
    snapshot integer not null,
    as_of date not null,
    sha256 varchar not null,
    role varchar not null,
    rows bigint not null,
    stale boolean not null
);

create table sources (
    vintage varchar not null,
    source varchar not null,
    first_day date not null,
    last_day date not null,
    weekly boolean not null,
    cases double not null,
    deaths double not null,
    cases_linked double
);

create table delays (
    vintage varchar not null,
    source varchar not null,
    month date,
    n bigint,
    mean double not null,
    mean_lower double,
    mean_upper double,
    sd double not null,
    shape double,
    scale double,
    pooled boolean not null
);

create table delay_pmf (
    vintage varchar not null,
    source varchar not null,
    month date,
    days integer not null,
    probability double not null
);

create table data_quality (
    vintage varchar not null,
    feed varchar not null,
    reason varchar not null,
    rows bigint not null,
    cases double,
    deaths double,
    used boolean not null
);

create table notes (
    vintage varchar not null,
    position integer not null,
    note varchar not null
);

create table late_reports (
    vintage varchar not null,
    source varchar not null,
    snapshots integer not null,
    corrected boolean not null,
    cases_known double,
    deaths_known double,
    smooth_leads boolean not null
);

create table completeness (
    vintage varchar not null,
    source varchar not null,
    age_days integer not null,
    cases double not null,
    deaths double not null,
    cohort_deaths double
);

create table track_record (
    vintage varchar not null,
    source varchar not null,
    method varchar not null,
    weeks_back integer not null,
    weeks integer not null,
    error double,
    bias double,
    coverage double
);

create table risk_flags (
    vintage varchar not null,
    source varchar not null,
    dimension varchar not null,
    stratum varchar not null,
    period_start date not null,
    period_end date not null,
    reference_start date not null,
    reference_end date not null,
    ratio double,
    lower double,
    upper double,
    p_value double,
    moved varchar
);

-- What lies behind the views. The long name keeps it from clashing with a file's name or an ATTACH alias.
create schema vintage_store;

create table vintage_store.runs (
    vintage varchar not null,
    as_of date not null,
    revision integer not null,
    created_at timestamp not null,
    replayed boolean not null,
    settings varchar not null,
    software_version varchar not null
);

create table vintage_store.commentary (
    vintage varchar not null,
    entry integer not null,
    added_at timestamp not null,
    text varchar not null
);

-- The large tables are cut into series, and each series into blocks of neighbouring dates.
-- A vintage lists its blocks in `contents`, and stores only those that no recent vintage has stored.
create table vintage_store.series (
    series integer not null,
    kind varchar not null,
    source varchar not null,
    method varchar,
    period varchar,
    dimension varchar not null,
    stratum varchar not null,
    date_basis varchar,
    reference varchar
);

create table vintage_store.contents (
    vintage varchar not null,
    series integer not null,
    block integer not null
);

create table vintage_store.blocks (
    block integer not null,
    vintage varchar not null,
    hash blob not null
);

create table vintage_store.estimate_rows (
    block integer not null,
    date date not null,
    deaths double,
    cases double,
    cfr double,
    lower double,
    upper double,
    status varchar not null
);

create table vintage_store.ratio_rows (
    block integer not null,
    date date not null,
    ratio double,
    lower double,
    upper double,
    p_value double
);

create table vintage_store.count_rows (
    block integer not null,
    date date not null,
    cases double not null,
    deaths double not null,
    cohort_deaths double
);

create table vintage_store.causes (
    vintage varchar not null,
    previous varchar not null,
    series integer not null,
    period_end date not null,
    change double not null,
    data double,
    delay double,
    settings double
);
