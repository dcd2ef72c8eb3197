-- Weekly deaths to come. Earlier vintages have no rows here.
create table forecasts (
    vintage varchar not null,
    source varchar not null,
    dimension varchar not null,
    stratum varchar not null,
    period_start date not null,
    period_end date not null,
    weeks_ahead integer not null,
    deaths double,
    lower double,
    upper double,
    from_known_cases double
);
