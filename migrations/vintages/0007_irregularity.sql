-- Null for vintages made by version 1 of the smooth method, which did not learn it.
alter table late_reports add column irregularity double;
