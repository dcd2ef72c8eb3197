-- One row per snapshot that the stored views show, for each thing that it supplies. It can be made again.
create table derived.selection (
    snapshot integer not null,
    supplies varchar not null,  -- its feed; or for a series, cases or deaths
    register_date date,  -- -infinity if it has none; null for other feeds
    last_day date not null  -- nothing that it dates later counts
);

alter table derived.rules drop column as_of;
alter table derived.rules drop column replayed;
