-- One row per care home, for each run of days over which the same homes are open at its postcode.
-- It takes a table of listings by edition. An edition applies until the next one that lists the postcode. The first
-- has no start and the last no end, so a home keeps cases from before its listing or after closing.
create or replace macro linkage.open_homes(table_name) as table (
    -- A register may list a home once for each of its services, or under two providers (a dual registration).
    with homes as (
        select
            postcode,
            edition,
            list(location_id) as location_ids,
            min(region) as region,
            min(local_authority) as local_authority,
            bool_or(nursing) as nursing,
            max(beds) as beds,
            max(coalesce(closed_on, date 'infinity')) as closed_on
        from query_table(table_name)
        group by postcode, edition, coalesce(home_id, location_id)
    ),

    edition_days as (
        select
            postcode,
            edition,
            if(lag(edition) over by_edition is null, date '-infinity', edition) as applies_from,
            lead(edition, 1, date 'infinity') over by_edition as applies_until,
            list(closed_on) as closures,
            max(closed_on) as last_closure
        from homes
        group by postcode, edition
        window by_edition as (partition by postcode order by edition)
    ),

    periods as (
        select
            postcode,
            edition,
            last_closure,
            unnest(list_distinct(
                [applies_from] || list_filter(closures, lambda day: day > applies_from and day < applies_until)
            )) as valid_from
        from edition_days
    )

    -- Once every home at a postcode has closed, the last to close goes on standing for it.
    select homes.* exclude (edition, closed_on), valid_from
    from homes
    inner join periods using (postcode, edition)
    where closed_on > valid_from or closed_on = last_closure
)
