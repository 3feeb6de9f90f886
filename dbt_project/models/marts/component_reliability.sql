with parts as (
    select
        *,
        min(start_time) filter (category = 'fault')
            over (partition by turbine, stoppage_start) as first_fault
    from {{ ref('stg_downtime') }}
),

repairs as (
    select
        first(component order by start_time, end_time) filter (category = 'fault') as component,
        sum(hours) as hours,
        bool_or(is_open) as is_open
    from parts
    where start_time >= first_fault and category in ('fault', 'maintenance', 'suspended')
    group by turbine, stoppage_start
),

faults as (
    select
        component,
        count(*) as stops,
        sum(hours) as downtime,
        avg(hours) filter (not is_open) as mean_repair
    from repairs
    group by all
),

logbook as (
    select component, count(*) as entries
    from {{ source('lake', 'failures') }}
    group by all
),

-- Only a log can name a fault, so time that SCADA alone accounts for would flatter the MTBF.
fleet as (
    select coalesce(sum(least(log_hours, covered_hours) * time_availability), 0) as operating
    from {{ ref('availability') }}
    join {{ ref('data_coverage') }} using (turbine, month)
)

select
    component,
    coalesce(faults.stops, 0) as fault_stops,
    round(coalesce(faults.downtime, 0), 6) as downtime_hours,
    {{ rounded('fleet.operating', 2) }} as operating_hours,
    {{ rounded('nullif(fleet.operating, 0) / faults.stops', 2) }} as mtbf_hours,
    round(faults.mean_repair, 6) as mttr_hours,
    coalesce(logbook.entries, 0) as logged_failures
from faults
full join logbook using (component)
cross join fleet
