-- One row per hash that several rows of the line list share. Only those rows need sorting into people.
select id_hash, count(*) as row_count
from staging.linelist
where id_hash is not null
group by id_hash
having count(*) > 1
