-- Why risk changed, and the fitted delay from death to notification.
create table risk_changes (
    vintage varchar not null,
    source varchar not null,
    dimension varchar not null,
    period_start date not null,
    period_end date not null,
    change double not null,
    mix double not null,
    within double not null
);

create table notification_delays (
    vintage varchar not null,
    source varchar not null,
    fitted boolean not null,
    mean double not null,
    late_share double,
    ratio double
);
