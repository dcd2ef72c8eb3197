-- One row per row of the line list, with the span that its postcode was in on the day of the test, if any.
select tests.* exclude (postcode), span, like_span
from staging.tests
left join linkage.spellings on postcode = spelling and specimen_date >= valid_from and specimen_date < valid_until
