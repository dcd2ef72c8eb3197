-- At most one row: results of the last run's slower fits, for the next run to reuse. It can be made again.
create table derived.memo (  -- noqa: PRS
    snapshots integer[] not null,  -- those that the run read
    code varchar not null,  -- a checksum of the code that gave the results
    results varchar not null using compression uncompressed  -- JSON, as in estimators/memo.py
);
