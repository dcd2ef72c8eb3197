-- The cases that a row of the line list stands for: one, unless it has a count.
create or replace macro intermediate.case_weight(cases) as coalesce(cases, 1)
