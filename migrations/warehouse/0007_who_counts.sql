-- The first day on which a location was no longer registered; -infinity if it has closed and no date is given.
alter table raw.locations add column closed_on date;
-- Locations at one postcode with the same home_id are one home, registered twice. Null: the location is its own home.
alter table raw.locations add column home_id varchar;

-- The defaults are quoted: DuckDB fills a bare false by an update, and could then not alter the table again.
alter table derived.rules add column linked_only boolean default 'false';
alter table derived.rules add column exclude_unknown_outcomes boolean default 'false';
-- An outcome that is still unknown this many days after the test is taken as lost.
alter table derived.rules add column follow_up_days integer default 32;
