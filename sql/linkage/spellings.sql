-- One row per span of a care-home postcode, for each way in which the line list spells it.
-- Tidying each spelling once is much quicker than tidying each row.
select written.postcode as spelling, valid_from, valid_until, span, like_span
from (select distinct postcode from staging.linelist) as written
inner join linkage.postcodes on staging.postcode_key(written.postcode) = postcodes.postcode
