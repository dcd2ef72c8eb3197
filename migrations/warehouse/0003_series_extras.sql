-- A series' other columns that are dimensions, such as sex. raw.snapshots.extra_columns names them, in order.
alter table raw.series add column extras varchar[];
