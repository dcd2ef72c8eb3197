-- One row per row of the line list, with the span of linkage.care_homes that it matches, if any.
select deduplicated_tests.* exclude (postcode), span, span_group
from intermediate.deduplicated_tests
left join linkage.postcode_matching
    on postcode = spelling and specimen_date >= valid_from and specimen_date < valid_until
