-- The deaths that a row of the line list stands for. Without a count, all its cases died or none did.
create or replace macro intermediate.death_weight(cases, deaths, death_date, death_undated) as
coalesce(deaths, if(death_date is not null or death_undated, intermediate.case_weight(cases), 0))
