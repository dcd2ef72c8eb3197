-- One row per row of the line list, with is_repeat true where another row is that person's case.
select weighted_tests.*, false as is_repeat
from intermediate.weighted_tests
anti join intermediate.repeated_ids using (id_hash)
union all by name
select * from intermediate.repeat_tests_and_reinfections
