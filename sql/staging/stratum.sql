-- A stratum's name. A blank and a source's own "Unknown" are one stratum.
create or replace macro staging.stratum(label) as if(lower(label) <> 'unknown', label, 'unknown')
