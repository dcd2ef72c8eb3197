-- One row per estimate per vintage.
select * from vintage_store.assemble('estimates', true, null)
