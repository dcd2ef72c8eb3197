-- Every snapshot of every feed, typed but not yet cleaned. Rows here are people.
create schema raw;

-- Numbers are never reused, so a vintage cannot mistake a later snapshot for one that was forgotten.
create sequence raw.snapshot_numbers;

-- One row per snapshot.
create table raw.snapshots (
    snapshot integer not null,
    feed varchar not null,
    as_of date not null,
    dated boolean not null,  -- false for a register with no date of its own, whose as_of is the day of loading
    file_name varchar not null,
    sha256 varchar not null,
    reading varchar not null,  -- JSON: the options that shaped the read
    rows bigint not null,  -- rows in the file, below its header: those used, plus those in raw.skipped
    columns varchar[] not null,  -- which of the feed's own columns the file held
    extra_columns varchar[] not null,  -- names for raw.linelist.extras, in lower snake case
    weekly boolean not null,  -- a series of weekly totals, stored spread over its days
    loaded_at timestamp not null  -- UTC
);

-- One row per positive test, or per group of like tests.
-- Naming the compression of ids and postcodes spares a load from trying the others, a quarter of its time.
create table raw.linelist (  -- noqa: PRS
    snapshot integer not null,
    person_id varchar using compression fsst,
    specimen_date date not null,
    death_date date,
    age_from smallint,  -- an exact age has age_from = age_to; a blank one has neither
    age_to smallint,  -- null in an open band such as 85+
    postcode varchar using compression fsst,  -- as written
    region varchar,
    cases integer,  -- null where not given
    deaths integer,  -- null where not given
    death_undated boolean not null,  -- the death date was filled in, but is not a usable date
    extras varchar[]  -- the file's other columns, any of which may be named as a dimension
);

-- One row per location per edition of the register.
create table raw.locations (
    snapshot integer not null,
    location_id varchar not null,
    postcode varchar not null,  -- as written
    region varchar,
    local_authority varchar,
    care_home boolean not null,
    nursing boolean,  -- null where the register does not say
    beds integer
);

-- One row per report of deaths by a location.
create table raw.notifications (
    snapshot integer not null,
    location_id varchar not null,
    report_date date not null,
    deaths integer not null,
    death_type varchar not null,  -- confirmed, suspected, other or unknown
    service_type varchar,
    place varchar
);

-- One row per day per stratum, as daily counts that are never negative.
create table raw.series (
    snapshot integer not null,
    date date not null,
    region varchar,
    age_band varchar,
    care_type varchar,
    cases double,  -- null where blank, or where the file has no such column
    deaths double
);

-- One row per reason why rows of a file are not in its feed's table.
create table raw.skipped (
    snapshot integer not null,
    reason varchar not null,
    rows bigint not null,
    cases double,
    deaths double
);

-- One row per row that could not be used. raw.skipped counts these too.
create table raw.rejected (
    snapshot integer not null,
    line bigint not null,
    reason varchar not null,
    content varchar
);
