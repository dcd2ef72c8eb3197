-- One row per source, dimension, stratum, age band and day on which anything happened: what standardising needs.
select feed as source, * exclude (feed) replace (cases::double as cases, deaths::double as deaths)
from counts.by_feed_and_age
where feed <> 'notifications'
