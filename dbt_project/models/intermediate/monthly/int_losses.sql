with observed as (
    select
        interruptions.*,
        scada.possible_kw,
        scada.possible_kw - greatest(scada.output_kw, 0) as shortfall_kw,
        scada.output_kw is not null as has_output,
        greatest(scada.row_minutes // 10 * 10, 10) as row_minutes
    from {{ ref('int_interruptions') }} as interruptions
    left join {{ ref('stg_scada') }} as scada using (turbine, time)
),

-- A stop loses no more than its SCADA row fell short by, whatever the log says, and needs no power
-- reading. A running turbine's shortfall keeps its sign, so that the curve's scatter cancels.
lost as (
    select
        *,
        case
            when possible_kw is null then null
            when is_stop then greatest(
                least(possible_kw, shortfall_kw * row_minutes / 60 / sum(hours) over scada_row), 0
            ) * hours
            when has_output then shortfall_kw * hours
        end as lost_kwh
    from observed
    window scada_row as (
        partition by
            turbine, is_stop, date_trunc('month', time), epoch(time)::bigint // (60 * row_minutes)
    )
)

select
    turbine,
    {{ month_of('time') }} as month,
    is_stop,
    code,
    category,
    component,
    sum(hours) as hours,
    sum(if(lost_kwh is null, hours, 0)) as unmeasured_hours,
    if(sum(lost_kwh) < 0, 0, sum(lost_kwh)) as lost_kwh
from lost
group by all
