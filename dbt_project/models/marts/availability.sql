{# With more unmeasured loss than this share of covered hours, the energy figure would flatter. #}
{% set most_unmeasured = 0.02 %}

with losses as (
    select
        turbine,
        month,
        sum(hours) filter (is_stop) as stopped,
        sum(hours) filter (is_stop and category = 'fault') as fault,
        sum(hours) filter (is_stop and category in ('maintenance', 'suspended')) as maintenance,
        sum(hours) filter (is_stop and category = 'standby') as standby,
        sum(hours) filter (is_stop and category = 'unexplained') as unexplained,
        sum(hours) filter (is_stop and category in ('environment', 'grid', 'requested')) as outside,
        sum(unmeasured_hours) as unmeasured,
        sum(lost_kwh) as kwh
    from {{ ref('int_losses') }}
    group by all
),

covered as (
    select
        turbine,
        {{ month_of('month_start') }} as month,
        sum({{ hours_between('start_time', 'end_time') }}) as hours
    from {{ ref('stg_covered_spans') }}
    group by all
),

totals as (
    select
        turbine,
        month,
        round(coalesce(covered.hours, 0), 6) as covered_hours,
        round(expected_rows / 6 - covered_hours, 6) as unknown_hours,
        round(coalesce(losses.stopped, 0), 6) as stopped_hours,
        round(coalesce(losses.fault, 0), 6) as fault_hours,
        round(coalesce(losses.maintenance, 0), 6) as maintenance_hours,
        round(coalesce(losses.outside, 0), 6) as external_hours,
        round(coalesce(losses.standby, 0), 6) as standby_hours,
        round(coalesce(losses.unexplained, 0), 6) as unexplained_hours,
        {{ rounded('produced.kwh', 2) }} as produced_kwh,
        {{ rounded('produced.covered_kwh', 2) }} as covered_produced_kwh,
        -- A covered month with no interruption lost nothing.
        {{ rounded('if(losses.turbine is null and covered_hours > 0, 0, losses.kwh)', 2) }} as lost_kwh,
        round(coalesce(losses.unmeasured, 0), 6) as unmeasured_hours,
        greatest(covered_hours - stopped_hours, 0) as running_hours
    from {{ ref('data_coverage') }}
    left join covered using (turbine, month)
    left join losses using (turbine, month)
    left join {{ ref('int_production') }} as produced using (turbine, month)
)

select
    turbine,
    month,
    covered_hours,
    unknown_hours,
    stopped_hours,
    fault_hours,
    maintenance_hours,
    external_hours,
    round(running_hours / nullif(covered_hours, 0), 6) as time_availability,
    case when covered_hours - external_hours - standby_hours > 1e-5 then
        round(least(running_hours / (covered_hours - external_hours - standby_hours), 1), 6)
    end as technical_availability,
    produced_kwh,
    covered_produced_kwh,
    lost_kwh,
    unmeasured_hours,
    case when unmeasured_hours <= {{ most_unmeasured }} * covered_hours then
        round(covered_produced_kwh / nullif(covered_produced_kwh + lost_kwh, 0), 6)
    end as energy_availability,
    standby_hours,
    unexplained_hours
from totals
