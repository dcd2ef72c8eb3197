-- What the jobs have done and what has been announced. Times are UTC. No row holds a person or a secret.

-- One row per run of a job. Only each job's latest runs are kept.
create table runs (
    job varchar not null,
    started_at timestamp not null,
    finished_at timestamp not null,
    outcome varchar not null,  -- done, held, busy or failed
    detail varchar not null,
    failing_since timestamp  -- the first of the failures that no success has yet followed
);

-- One row per job that the service has scheduled.
create table schedules (
    job varchar not null,
    settled_at timestamp not null  -- no run is owed for any time up to this
);

-- One row per announcement per address. Only the latest are kept.
create table deliveries (
    notice varchar not null,
    address varchar not null,  -- a checksum, since a URL may hold a password
    attempts integer not null,
    tried_at timestamp not null,
    delivered boolean not null
);
