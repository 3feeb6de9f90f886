with faults as (
    select
        component,
        count(*) as stops,
        sum(hours) as downtime,
        avg(hours) filter (not is_open) as mean_repair
    from {{ ref('stg_stoppages') }}
    where category = 'fault'
    group by all
),

logbook as (
    select component, count(*) as entries
    from {{ source('lake', 'failures') }}
    group by all
),

fleet as (
    select greatest(sum(covered_hours - stopped_hours), 0) as operating
    from {{ ref('availability') }}
)

select
    component,
    coalesce(faults.stops, 0) as fault_stops,
    round(coalesce(faults.downtime, 0), 6) as downtime_hours,
    round(fleet.operating, 2) as operating_hours,
    round(fleet.operating / faults.stops, 2) as mtbf_hours,
    round(faults.mean_repair, 6) as mttr_hours,
    coalesce(logbook.entries, 0) as logged_failures
from faults
full join logbook using (component)
cross join fleet
