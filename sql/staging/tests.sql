-- One row per row of the line list, marked where it repeats another.
select linelist.*, false as is_repeat
from staging.linelist
anti join staging.repeated_ids on linelist.id_hash = repeated_ids.id_hash
union all by name
select * from staging.repeats
