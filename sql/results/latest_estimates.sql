-- One row per estimate of the newest published vintage.
select * from estimates_as_of(date '9999-12-31')
