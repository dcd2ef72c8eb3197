-- How a postcode is matched: to a care home's, ignoring case and spaces, with the strata it had on the day of the test.
-- One row per spelling in the line list and span of linkage.care_homes that it matches.
-- Normalising each spelling once is much quicker than normalising each row.
-- materialized: table
select written.postcode as spelling, valid_from, valid_until, span, span_group
from (select distinct postcode from staging.linelist) as written
inner join linkage.care_homes on linkage.normalise_postcode(written.postcode) = care_homes.postcode
