-- One row per hash that several rows of the line list share. Only those rows need sorting into people.
-- Nearly every hash is alone, and sorting finds the rest sooner than grouping them all would.
with repeats as (
    select id_hash
    from staging.linelist
    where person_id is not null
    qualify id_hash = lag(id_hash) over (order by id_hash)
)

select id_hash, count(*) + 1 as row_count
from repeats
group by id_hash
