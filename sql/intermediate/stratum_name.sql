-- A label as the name of a stratum. A blank and a source's own "Unknown" are one stratum.
create or replace macro intermediate.stratum_name(label) as if(lower(label) <> 'unknown', label, 'unknown')
