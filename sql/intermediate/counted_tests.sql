-- One row per group of tests that counts, with the number of its cases that goes into the counts.
select grouped_tests.* replace (cases::double as cases)
from intermediate.grouped_tests
cross join derived.rules
where used and not (exclude_unknown_outcomes and in_follow_up)
union all by name
select * from intermediate.follow_up_weights
