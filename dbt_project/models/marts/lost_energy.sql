select
    turbine,
    month,
    category,
    component,
    round(sum(if(is_stop, hours, 0)), 6) as stopped_hours,
    round(sum(if(is_stop, 0, hours)), 6) as reduced_hours,
    round(sum(unmeasured_hours), 6) as unmeasured_hours,
    {{ rounded('sum(lost_kwh)', 2) }} as lost_kwh
from {{ ref('int_losses') }}
group by all
