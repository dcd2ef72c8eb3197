-- One row per hash of a person id that is on several rows of the line list. Only those rows need de-duplicating.
-- Nearly every id is on one row, so sorting finds the repeats sooner than grouping would.
-- materialized: table
with repeats as (
    select id_hash
    from intermediate.weighted_tests
    where person_id is not null
    qualify id_hash = lag(id_hash) over (order by id_hash)
)

select id_hash, count(*) + 1 as row_count
from repeats
group by id_hash
