-- A postcode in upper case, with no space of any kind.
create or replace macro linkage.normalise_postcode(postcode) as upper(regexp_replace(postcode, '[\s\pZ]', '', 'g'))
