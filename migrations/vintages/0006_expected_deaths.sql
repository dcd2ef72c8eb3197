-- Observed against expected deaths. Earlier vintages have no rows here.
create table expected_deaths (
    vintage varchar not null,
    source varchar not null,
    dimension varchar not null,
    stratum varchar not null,
    period_start date not null,
    period_end date not null,
    observed double not null,
    expected double not null,
    ratio double,
    lower double,
    upper double,
    flag varchar,
    dispersion double,
    lower_limit double,
    upper_limit double
);
