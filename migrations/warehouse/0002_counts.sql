-- What the views and runs keep beside the raw tables. All of it can be made again.
create schema derived;

-- One row: the settings that the stored views follow. A run puts a row of its own in this one's place.
create table derived.rules (
    min_age integer not null,
    age_bands integer[] not null,
    death_window_days integer,  -- null: any later death counts
    reinfection_days integer,  -- null: a person is a case once
    dimensions varchar[] not null,
    as_of date,  -- null: that of the newest snapshot of cases or deaths
    replayed boolean not null  -- later snapshots are cut back to as_of
);

insert into derived.rules values (65, [65, 75, 85], 28, null, ['region', 'age_band', 'care_type'], null, false);

-- One row per source per set of snapshots and rules: its totals by day, so that no run reads an old snapshot twice.
create table derived.totals (
    source varchar not null,
    snapshots integer[] not null,
    rules varchar not null,  -- a checksum of the settings and SQL that gave these totals
    first_day date,  -- null where these snapshots give this source nothing to count
    last_day date,
    weekly boolean,
    arrays blob  -- NumPy's .npz format
);
