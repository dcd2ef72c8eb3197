-- The name under which users query intermediate.left_out.
select * from intermediate.left_out
