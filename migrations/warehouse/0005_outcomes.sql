-- What a line list says of each outcome, and when it learnt of each case and death. Null in earlier snapshots.
-- death_date and death_undated already allow for the outcome, and a death date outranks any outcome.
-- died, recovered, ongoing (alive when last seen), lost (to follow-up) or unknown; null if the file has no outcomes.
alter table raw.linelist add column outcome varchar;
alter table raw.linelist add column outcome_date date;  -- of an outcome other than death
alter table raw.linelist add column report_date date;
alter table raw.linelist add column death_report_date date;

-- One row per warning from a load that every vintage of its snapshot should carry.
create table raw.warnings (
    snapshot integer not null,
    code varchar not null,  -- as in domain/notes.py
    text varchar not null
);
