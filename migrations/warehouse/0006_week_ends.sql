-- The last day of each week, numbered as isodow() does: 1 is Monday and 7 is Sunday.
alter table derived.rules add column week_ends integer default 7;
