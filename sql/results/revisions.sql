-- One row per estimate that has had a value in a published vintage: how that value has moved.
with published as (
    select vintage, as_of, row_number() over (order by as_of, revision) as position
    from vintages
    where status = 'published'
),

history as (
    select
        e.source,
        e.method,
        e.period,
        e.dimension,
        e.stratum,
        e.period_end,
        e.cfr,
        p.position,
        p.as_of,
        lag(e.cfr) over versions as cfr_before,
        last_value(e.cfr) over (versions rows between current row and unbounded following) as latest
    from estimates as e
    inner join published as p on e.vintage = p.vintage
    where e.cfr is not null
    window versions as (
        partition by e.source, e.method, e.period, e.dimension, e.stratum, e.period_end order by p.position
    )
)

select
    source,
    method,
    period,
    dimension,
    stratum,
    period_end,
    arg_min(cfr, position) as first_cfr,
    any_value(latest) as latest_cfr,
    count(*) filter (where abs(cfr - cfr_before) > 1e-6 * cfr_before) as n_revisions,
    max(cfr) - min(cfr) as spread,
    -- It settled with the vintage that replaced its last value over 1% away from the latest.
    coalesce(max(as_of) filter (where abs(cfr_before - latest) > 0.01 * latest) - min(as_of), 0) as days_to_settle
from history
group by source, method, period, dimension, stratum, period_end
