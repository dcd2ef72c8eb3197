-- A withdrawal may also take the edition off the public site.
alter table vintage_log add column taken_down boolean default false;
