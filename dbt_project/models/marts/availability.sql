{# With more unmeasured loss than this share of covered hours, the energy figure would flatter. #}
{% set most_unmeasured = 0.02 %}

with losses as (
    select
        turbine,
        month,
        sum(hours) filter (is_stop) as stopped,
        sum(hours) filter (is_stop and category = 'fault') as fault,
        sum(hours) filter (is_stop and category = 'maintenance') as maintenance,
        sum(hours) filter (is_stop and category in ('environment', 'grid', 'requested')) as outside,
        sum(unmeasured_hours) as unmeasured,
        sum(lost_kwh) as kwh
    from {{ ref('int_losses') }}
    group by all
),

energy as (
    select turbine, time, date_trunc('month', time) as month_start, greatest(power_kw, 0) / 6 as kwh
    from {{ ref('stg_scada') }}
    where power_kw is not null
),

produced_by_month as (
    select
        energy.turbine,
        energy.month_start,
        sum(kwh) as kwh,
        sum(kwh) filter (covered.turbine is not null) as covered_kwh
    from energy
    left join {{ ref('stg_covered_spans') }} as covered
        on energy.turbine = covered.turbine
        and energy.month_start = covered.month_start
        and energy.time >= covered.start_time
        and energy.time < covered.end_time
    group by all
),

produced as (
    select *, {{ month_of('month_start') }} as month from produced_by_month
),

totals as (
    select
        turbine,
        month,
        log_hours as covered_hours,
        round(expected_rows / 6 - log_hours, 6) as unknown_hours,
        round(coalesce(losses.stopped, 0), 6) as stopped_hours,
        round(coalesce(losses.fault, 0), 6) as fault_hours,
        round(coalesce(losses.maintenance, 0), 6) as maintenance_hours,
        round(coalesce(losses.outside, 0), 6) as external_hours,
        round(produced.kwh, 2) as produced_kwh,
        round(produced.covered_kwh, 2) as covered_produced_kwh,
        -- A covered month with no interruption lost nothing.
        round(if(losses.turbine is null and log_hours > 0, 0, losses.kwh), 2) as lost_kwh,
        round(coalesce(losses.unmeasured, 0), 6) as unmeasured_hours,
        greatest(covered_hours - stopped_hours, 0) as running_hours
    from {{ ref('data_coverage') }}
    left join losses using (turbine, month)
    left join produced using (turbine, month)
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
    round(running_hours / nullif(running_hours + (stopped_hours - external_hours), 0), 6)
        as technical_availability,
    produced_kwh,
    covered_produced_kwh,
    lost_kwh,
    unmeasured_hours,
    case when unmeasured_hours <= {{ most_unmeasured }} * covered_hours then
        round(covered_produced_kwh / nullif(covered_produced_kwh + lost_kwh, 0), 6)
    end as energy_availability
from totals
