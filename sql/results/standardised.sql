-- One row per age-standardised estimate per vintage.
select * from vintage_store.assemble('standardised', true, null)
