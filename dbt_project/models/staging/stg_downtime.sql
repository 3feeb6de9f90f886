select
    parts.turbine,
    {{ utc('parts.start_time') }} as start_time,
    {{ utc('parts.end_time') }} as end_time,
    parts.hours,
    parts.code,
    parts.message,
    parts.category,
    parts.component,
    {{ utc('parts.stoppage_start') }} as stoppage_start,
    stoppages.is_open
from {{ source('lake', 'downtime') }} as parts
join {{ source('lake', 'stoppages') }} as stoppages
    on parts.turbine = stoppages.turbine and parts.stoppage_start = stoppages.start_time
