-- One row per care home, for each run of days over which the same homes are open at its postcode.
-- It takes a table of listings by snapshot. A snapshot applies until the next one that lists the postcode. The first
-- has no start and the last no end, so a home keeps cases from before its listing or after closing.
create or replace macro linkage.open_homes(table_name) as table (
    -- A register may list a home once for each of its services, or under two providers (a dual registration).
    with homes as (
        select
            postcode,
            register_date,
            list(location_id) as location_ids,
            min(region) as region,
            min(local_authority) as local_authority,
            bool_or(nursing) as nursing,
            max(beds) as beds,
            max(coalesce(closed_on, date 'infinity')) as closed_on
        from query_table(table_name)
        group by postcode, register_date, coalesce(home_id, location_id)
    ),

    snapshot_days as (
        select
            postcode,
            register_date,
            if(lag(register_date) over by_date is null, date '-infinity', register_date) as applies_from,
            lead(register_date, 1, date 'infinity') over by_date as applies_until,
            list(closed_on) as closures,
            max(closed_on) as last_closure
        from homes
        group by postcode, register_date
        window by_date as (partition by postcode order by register_date)
    ),

    periods as (
        select
            postcode,
            register_date,
            last_closure,
            unnest(list_distinct(
                [applies_from] || list_filter(closures, lambda day: day > applies_from and day < applies_until)
            )) as valid_from
        from snapshot_days
    )

    -- Once every home at a postcode has closed, the last to close goes on standing for it.
    select homes.* exclude (register_date, closed_on), valid_from
    from homes
    inner join periods using (postcode, register_date)
    where closed_on > valid_from or closed_on = last_closure
)
