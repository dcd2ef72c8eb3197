-- The one spelling of a postcode: upper case, with no space of any kind.
create or replace macro staging.postcode_key(postcode) as upper(regexp_replace(postcode, '[\s\pZ]', '', 'g'))
